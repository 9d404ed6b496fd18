"""Selections that are saved under names."""

from __future__ import annotations

from frametie.api.part import Part


class Datasets(Part):
    """Selections that are saved under names."""
