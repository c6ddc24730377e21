"""Totals of a folder, in bounded memory: no job holds more history than one partition has."""
