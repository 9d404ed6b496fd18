"""Readers of orbits, one for each format."""
