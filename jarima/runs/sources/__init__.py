"""Inputs that are larger than memory, each cut into batches by ranges of ids."""
