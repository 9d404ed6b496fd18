"""Photographic plates and their reductions."""

from __future__ import annotations

from frametie.api.part import Part


class Plates(Part):
    """Photographic plates and their reductions."""
