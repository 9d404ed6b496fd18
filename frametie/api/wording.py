"""How numbers, dates and names are written, for the command line and the dashboard alike."""

from archive.base.errors import name_some
from archive.base.timescales import calendar_date, read_epoch
from archive.base.units import Quantity
from archive.formats.containers.formulas import guard as guard_against_formulas
from solver.results.symbols import body_label, meaning, symbol, unit_symbol
from solver.results.wording import (
    ERRORS_EXPLAINED,
    MOVING_EXPLAINED,
    decimals,
    goodness,
    in_sigmas,
    instant,
    quantity,
    resampled,
)

__all__ = [
    "ERRORS_EXPLAINED",
    "MOVING_EXPLAINED",
    "Quantity",
    "body_label",
    "calendar_date",
    "decimals",
    "goodness",
    "guard_against_formulas",
    "in_sigmas",
    "instant",
    "meaning",
    "name_some",
    "quantity",
    "read_epoch",
    "resampled",
    "symbol",
    "unit_symbol",
]
