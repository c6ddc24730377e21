"""Integrated sum-difference models (Cleveland and Liu)."""
