"""The demo, and the source papers' tables beside ours."""

from __future__ import annotations

from frametie.api.part import Part


class Reproducing(Part):
    """The demo, and the source papers' tables beside ours."""
