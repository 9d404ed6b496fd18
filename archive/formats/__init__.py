"""Readers of observation files: `registry.read` picks one, and `record` is what they yield."""
