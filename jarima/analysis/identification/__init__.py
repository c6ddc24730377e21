"""Finding the form of a model: differences, orders, inputs, nonlinearity and outliers."""
