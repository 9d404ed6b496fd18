"""Whether new orbits are fit to replace the ones that the archive has.

A fit mends its own body's starting orbit, but the orbit of a massive asteroid is used as it is, to
perturb the others. Ceres's to three digits moves a fit of Vesta by a hundred times its errors.
"""

import logging
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from archive.base.covariance import Floats
from archive.base.elements import elements_from_states
from archive.base.errors import Problem, name_some
from archive.formats.orbits.record import ROUNDED_DIGITS, OrbitRecord

# Over centuries, the planets change a massive asteroid's a and i by less than these.
SAME_SIZE, SAME_INCLINATION_DEG = 0.02, 2.0

log = logging.getLogger("frametie")


def check_replacements(
    new: Sequence[tuple[str, OrbitRecord, Floats]],
    known: Mapping[str, Floats],
    massive: Collection[str],
    accept_rounded: bool,
) -> list[Problem]:
    """`new` has each orbit's body, record and state; `known` the states that they would replace."""
    problems, rounded, unlike = [], [], []
    for body, record, state in new:
        if body not in known:
            continue
        with np.errstate(all="ignore"):
            (a, _, i, *_), (old_a, _, old_i, *_) = elements_from_states(
                np.array([state, known[body]])
            )
        if not (abs(a / old_a - 1) < SAME_SIZE and abs(i - old_i) < SAME_INCLINATION_DEG):
            unlike.append(f"{body} (a = {a:.3g} au, i = {i:.3g}°; was {old_a:.3g}, {old_i:.3g}°)")
        elif record.is_rounded and body in massive and not accept_rounded:
            cause = (
                f"the orbit of ({body}) is rounded to {ROUNDED_DIGITS} digits or fewer, and as a "
                "massive asteroid it would disturb every other fit. Get all its digits (from JPL, "
                f"with full-prec=true or `frametie fetch {body} --only orbits`), or give --rounded"
            )
            problems.append(Problem(record.line, cause))
        elif record.is_rounded:
            rounded.append(body)
    undo = "`frametie orbits retire` brings the earlier one back."
    if unlike:
        log.warning(f"The new orbit is quite unlike the old for {name_some(unlike, 3)}. {undo}")
    if rounded:
        log.warning(f"The new orbit of {name_some(rounded)} is rounded. {undo}")
    return problems
