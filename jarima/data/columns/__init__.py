"""The columns of pandas, Polars and Arrow tables: their roles, and their types going in and out."""
