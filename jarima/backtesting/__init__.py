"""Forecasts from past origins, and the scores of forecasts against what happened."""
