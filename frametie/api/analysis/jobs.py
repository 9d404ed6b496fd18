"""Solves that are left to a worker."""

from __future__ import annotations

from frametie.api.part import Part


class Jobs(Part):
    """Solves that are left to a worker."""
