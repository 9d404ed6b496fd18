"""Orbits from observations alone, good enough for a solve to start from."""
