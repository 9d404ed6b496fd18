"""Readers, analysts and curators on a shared server."""

from __future__ import annotations

from frametie.api.part import Part


class Roles(Part):
    """Readers, analysts and curators on a shared server."""
