"""`counts`: negative binomial counts around a level that is discounted, times seasons and regressors."""
