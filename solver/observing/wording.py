"""Observations in words, for messages."""

import numpy as np

from solver.arrays import Floats

SPANS = (
    (730, 365.25, "years"),
    (2, 1, "days"),
    (1 / 12, 1 / 24, "hours"),
    (0, 1 / 1440, "minutes"),
)


def arc_of(times: Floats) -> str:
    """Such as "8 observations over 28 days"."""
    if len(times) == 1:
        return "one observation"
    days = float(np.ptp(times))
    unit_days, unit = next((size, name) for least, size, name in SPANS if days >= least)
    span = round(days / unit_days)
    return f"{len(times):,} observations over {span} {unit.removesuffix('s' * (span == 1))}"
