"""Catalogues of reference stars."""

from __future__ import annotations

from frametie.api.part import Part


class Catalogues(Part):
    """Catalogues of reference stars."""
