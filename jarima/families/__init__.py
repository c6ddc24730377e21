"""The built-in model families, a folder each, and the tools that several of them share."""
