"""The simple forecasts that others are compared with. They ignore regressors."""
