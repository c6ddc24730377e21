"""Files as people save them, to and from long Polars tables."""
