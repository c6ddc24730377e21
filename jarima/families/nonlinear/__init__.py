"""Nonlinear autoregressions: threshold, exponential, bilinear and random-coefficient."""
