"""Least squares over many orbits and a few shared parameters."""
