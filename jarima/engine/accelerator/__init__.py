"""The shape that programs take on a GPU: each loop over time or over lags is one kernel."""
