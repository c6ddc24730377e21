"""`plain`: a robust local level with a damped trend, and no seasons or regressors."""
