"""How well the data determine a model's coefficients and orders."""
