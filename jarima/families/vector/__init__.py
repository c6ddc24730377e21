"""Vector autoregressions, vector ARMA and error-correction models."""
