"""Planetary ephemerides."""

from __future__ import annotations

from frametie.api.part import Part


class Ephemerides(Part):
    """Planetary ephemerides."""
