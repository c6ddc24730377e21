"""Outliers, outages, level shifts, ends and launches: finding them, and fitting an ensemble around them."""
