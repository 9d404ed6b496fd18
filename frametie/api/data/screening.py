"""Screening observations against the known orbits."""

from __future__ import annotations

from frametie.api.part import Part


class Screening(Part):
    """Screening observations against the known orbits."""
