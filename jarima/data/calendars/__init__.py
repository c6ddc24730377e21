"""Time: regular grids, their seasons, time zones, and the types of time columns."""
