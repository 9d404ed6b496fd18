"""Gross residuals against known orbits, and the slips that would explain them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import erfa
import numpy as np

from archive.base.units import EARTH_TURN_RAD_D, J2000_JD, MAS_PER_RAD
from solver.arrays import Floats, apply, length
from solver.dynamics.system import Orbits, SolarSystem
from solver.observing.observations import Observations, local_axes
from solver.observing.sight import astrometric_directions

ARCSEC_PER_RAD = MAS_PER_RAD / 1000

HOURS = [sign * hours for hours in range(1, 15) for sign in (1, -1)]  # every time zone
DAYS = [sign * days for days in (1, 2, 10, 28, 29, 30, 31, 365, 366) for sign in (1, -1)]

# A slip is offered only if it takes away this share of the residual and brings it within the limit.
LEAST_EXPLAINED = 0.75


@dataclass(frozen=True)
class Diagnosis:
    cause: str
    remaining_arcsec: float  # the residual once that is mended


def residuals_arcsec(system: SolarSystem, orbits: Orbits, observations: Observations) -> Floats:
    """The angle from each observed place to the computed one."""
    o = observations
    computed = astrometric_directions(system, orbits, o.body, o.time, o.observer)
    return erfa.sepp(o.axes[:, 2], computed) * ARCSEC_PER_RAD


def diagnose(
    system: SolarSystem, orbits: Orbits, gross: Observations, others: Orbits, limit_arcsec: Floats
) -> list[Diagnosis | None]:
    """The likeliest cause of each gross residual. `others` are the bodies it might really be."""
    limit = np.minimum(
        limit_arcsec, (1 - LEAST_EXPLAINED) * residuals_arcsec(system, orbits, gross)
    )
    causes, remaining = [], []
    for cause, mended in [*_time_slips(gross), *_place_slips(gross)]:
        inside = replace(mended, time=np.clip(mended.time, system.first, system.last))
        causes.append(cause)
        remaining.append(residuals_arcsec(system, orbits, inside))

    found = [Diagnosis(causes[np.argmin(row)], row.min()) for row in np.transpose(remaining)]
    unexplained = np.flatnonzero(np.min(remaining, axis=0) >= limit)
    for i, other in zip(
        unexplained, _nearest(system, others, gross.take(unexplained)), strict=True
    ):
        found[i] = other
    return [
        each if each.remaining_arcsec < within else None
        for each, within in zip(found, limit, strict=True)
    ]


def _time_slips(o: Observations) -> Iterator[tuple[str, Observations]]:
    def later(days: float) -> Observations:
        # The observer turns with the Earth. For a satellite that is wrong, by a few arcseconds.
        turn = erfa.rz(-EARTH_TURN_RAD_D * days, np.eye(3))
        return replace(o, time=o.time + days, observer=o.observer @ turn.T)

    for hours in HOURS:
        hint = " (the astronomical day, which began at noon?)" if hours == 12 else ""
        yield f"wrong hour: the time should be {hours:+d} h{hint}", later(hours / 24)
    for days in DAYS:
        yield f"wrong day: the date should be {days:+d} d", later(days)


def _place_slips(o: Observations) -> Iterator[tuple[str, Observations]]:
    def turned(matrices: Floats) -> Observations:
        ra, dec = erfa.c2s(apply(matrices, local_axes(o.ra, o.dec)[:, 2]))
        return replace(o, ra=ra, dec=dec)

    yield "wrong sign of declination", replace(o, dec=-o.dec)
    years = np.floor(erfa.epb(J2000_JD, o.time))
    equinoxes = {
        "B1950": erfa.epb2jd(1950.0),
        "B1900": erfa.epb2jd(1900.0),
        "the start of its year": erfa.epb2jd(years),
        "its date": (J2000_JD, o.time),
    }
    for name, jd in equinoxes.items():
        yield f"wrong equinox: the place is for {name}", turned(erfa.pmat06(*jd).mT)
    true_of_date = erfa.pnm06a(J2000_JD, o.time).mT
    yield "wrong equinox: the place is for the true equinox of its date", turned(true_of_date)
    yield (
        "wrong equinox: precessed from B1950 once too often",
        turned(erfa.pmat06(*equinoxes["B1950"])),
    )
    for sign in (1, -1):
        for size, name in ((np.pi / 12, "1 h"), (np.pi / 720, "1 min")):
            yield (
                f"wrong right ascension: {'add' if sign > 0 else 'subtract'} {name}",
                replace(o, ra=o.ra + sign * size),
            )
        for size, name in ((np.pi / 180, "1°"), (np.pi / 10800, "1′")):
            yield (
                f"wrong declination: {'add' if sign > 0 else 'subtract'} {name}",
                replace(o, dec=o.dec + sign * size),
            )


def _nearest(system: SolarSystem, others: Orbits, o: Observations) -> list[Diagnosis]:
    if not len(o):
        return []
    count = len(others.bodies)
    which = np.repeat(np.arange(count), len(o))
    directions = astrometric_directions(
        system, others, which, np.tile(o.time, count), np.tile(o.observer, (count, 1))
    )
    apart = length(directions.reshape(count, len(o), 3) - o.axes[:, 2]) * ARCSEC_PER_RAD
    return [
        Diagnosis(f"wrong body: it is {others.bodies[best]}", float(apart[best, i]))
        for i, best in enumerate(apart.argmin(axis=0))
    ]
