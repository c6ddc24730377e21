"""`global`: one quantile autoregression whose weights all the series of a batch share."""
