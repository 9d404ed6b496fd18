"""How numbers, dates and names are written, for the command line and the dashboard alike."""

from archive.base.timescales import calendar_date
from archive.base.units import Quantity
from archive.formats.containers.formulas import guard as guard_against_formulas
from solver.results.wording import decimals, goodness, in_sigmas, quantity, resampled

__all__ = [
    "Quantity",
    "calendar_date",
    "decimals",
    "goodness",
    "guard_against_formulas",
    "in_sigmas",
    "quantity",
    "resampled",
]
