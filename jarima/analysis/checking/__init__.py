"""Checking that a series, or the residuals of a fit, look like independent shocks."""
