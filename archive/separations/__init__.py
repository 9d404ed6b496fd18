"""Pairs of observations that were measured against the same stars."""
