"""Classic series to try things on. The README beside this file gives their sources."""

from jarima.datasets.catalogue import load, names

__all__ = ["load", "names"]
