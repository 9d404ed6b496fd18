"""Tables of star-catalogue biases."""

from __future__ import annotations

from frametie.api.part import Part


class Biases(Part):
    """Tables of star-catalogue biases."""
