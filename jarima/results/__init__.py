"""The forecasts and other tables of fitted models, for a `Fit` and for a run alike."""
