"""Results from the literature."""

from __future__ import annotations

from frametie.api.part import Part


class PublishedResults(Part):
    """Results from the literature."""
