"""The errors for a run that stopped through no fault of its input."""

from jarima.errors import InputError


class Outage(InputError):
    """A server, a shared folder or a cluster failed. Finished work is kept, for the same run to resume."""


class DiskFull(Outage, OSError):
    """A file could not be written for want of room."""
