"""Structural models: level, slope, season and irregular."""
