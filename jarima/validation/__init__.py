"""Checks of a caller's request: its values, its size, and the optional libraries that it needs."""
