"""One job over one source, from reading it to publishing its tables and models."""
