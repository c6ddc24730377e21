"""Outliers of ARIMA series: finding them for given coefficients, and fitting models that resist them."""
