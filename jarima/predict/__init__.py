"""Forecasts and simulated paths from fitted members."""
