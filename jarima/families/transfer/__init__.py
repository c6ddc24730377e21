"""Transfer function-noise models: inputs through rational lags, plus ARIMA noise."""
