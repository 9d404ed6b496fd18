"""Observing stations."""

from __future__ import annotations

from frametie.api.part import Part


class Stations(Part):
    """Observing stations."""
