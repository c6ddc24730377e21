"""Describing a series: correlations, spectra, trends, filters and powers."""
