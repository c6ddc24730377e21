"""Ensembles: who proposes the members, and how they are weighted. `auto`, `best` and `mix` are three."""
