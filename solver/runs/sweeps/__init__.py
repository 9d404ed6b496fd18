"""Sweeps: one spec, solved with each of several values of some keys."""
