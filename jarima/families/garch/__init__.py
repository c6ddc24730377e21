"""Conditional variance: ARCH, GARCH, GJR and exponential GARCH, alone or as the shocks of ARIMA."""
