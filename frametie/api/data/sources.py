"""The files that have been loaded, each kept whole."""

from __future__ import annotations

from frametie.api.part import Part


class Sources(Part):
    """The files that have been loaded, each kept whole."""
