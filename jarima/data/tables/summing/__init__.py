"""The sums of a table's series, as further series of its panel."""
