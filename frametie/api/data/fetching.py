"""Getting public data."""

from __future__ import annotations

from frametie.api.part import Part


class Fetching(Part):
    """Getting public data."""
