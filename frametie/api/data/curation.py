"""Correcting, flagging and withdrawing observations."""

from __future__ import annotations

from frametie.api.part import Part


class Curation(Part):
    """Correcting, flagging and withdrawing observations."""
