"""Setting runs beside each other and beside published ties."""

from __future__ import annotations

from frametie.api.part import Part


class Comparing(Part):
    """Setting runs beside each other and beside published ties."""
