"""Box-Jenkins forecasting for very many series at once."""
