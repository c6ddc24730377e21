"""A caller's data, model and options: read, checked, and fitted on the right workers."""
