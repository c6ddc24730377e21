"""Many lanes at once, knowing no model. Every array here has its lanes on the last axis. Internal."""
