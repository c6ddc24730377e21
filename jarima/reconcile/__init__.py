"""Forecasts of parts and totals that add up: their means, their quantiles and their paths."""
