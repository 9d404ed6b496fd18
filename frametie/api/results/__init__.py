"""What the API gives of stored runs. Importing it brings in the solver, so short commands don't."""

from solver.results.comparing import FrameTie, Tension
from solver.results.resampling import LEAST_BODIES
from solver.runs.products.differences import Difference
from solver.runs.products.provenance import Provenance
from solver.runs.products.resampling import Influence, Resampling

__all__ = [
    "LEAST_BODIES",
    "Difference",
    "FrameTie",
    "Influence",
    "Provenance",
    "Resampling",
    "Tension",
]
