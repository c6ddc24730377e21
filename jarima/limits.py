"""Sizes past which a request is refused at once, set well above real use."""

MAX_LENGTH = 10_000_000  # steps in one series, gaps included
MAX_SEASON = 10_080  # a week of minutes
MAX_HORIZON = 100_000
