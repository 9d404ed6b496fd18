"""Scans of plates and frames, and the lists of their sources. See docs/guides/scans.md."""
