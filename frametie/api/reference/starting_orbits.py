"""The orbits from which solves start."""

from __future__ import annotations

from frametie.api.part import Part


class StartingOrbits(Part):
    """The orbits from which solves start."""
