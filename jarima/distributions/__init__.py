"""Predictive distributions, which all have `cdf`, `log_prob`, `quantile`, `mean` and `sample`."""
