"""The searches among ARIMA models that propose members for `auto` and `best`."""
