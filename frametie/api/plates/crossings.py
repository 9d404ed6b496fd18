"""Crossing points of minor planets' paths, and separations."""

from __future__ import annotations

from frametie.api.part import Part


class Crossings(Part):
    """Crossing points of minor planets' paths, and separations."""
