"""Solves that read from the archive and write to it. Nothing else in `solver` knows SQL."""
