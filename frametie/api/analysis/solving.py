"""Solving and simulating specs."""

from __future__ import annotations

from pathlib import Path

from frametie.api.part import Part
from solver.runs.solve import solve
from solver.runs.store.records import Run
from solver.spec.definition import load_spec


class Solving(Part):
    """Solving and simulating specs."""

    def solve(self, spec: str | Path, *, ephemeris: str | None = None) -> Run:
        """Solve a TOML spec or a preset, and store the run."""
        return solve(self._engine, load_spec(spec, ephemeris))
