"""Fitting a whole panel and keeping it current: blocks, fallbacks, updates, rolling origins, outliers."""
