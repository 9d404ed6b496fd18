"""Simulated observing campaigns."""
