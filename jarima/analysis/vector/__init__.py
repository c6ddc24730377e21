"""Analyses of systems: several variables for each id (Box, Jenkins and Reinsel, chapter 14)."""
