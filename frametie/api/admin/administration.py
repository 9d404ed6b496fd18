"""Backups, bundles and checks of integrity."""

from __future__ import annotations

from frametie.api.part import Part


class Administration(Part):
    """Backups, bundles and checks of integrity."""
