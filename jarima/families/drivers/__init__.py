"""What `direct` and `counts` share: the seasons, dates, regressors and closed steps that drive a series."""
