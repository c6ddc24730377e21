"""A spec for each family of one variable, for the tests that every family must pass."""

SPECS = [
    "arima(0,1,1)",
    "isd(1,1)+drift",
    "structural(season=4)",
    "arfima(0,0)",
    "garch(1,1)",
    "tar(1)",
    "expar(1)",
    "bilinear(1,0,1,1)",
    "rca(1)",
]
