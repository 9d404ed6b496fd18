"""Observation models: each turns one kind of observation into scalar equations in its own unit."""
