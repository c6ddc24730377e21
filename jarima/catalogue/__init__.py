"""The list of built-in models: how each is read from a spec, and under which names it is saved."""
