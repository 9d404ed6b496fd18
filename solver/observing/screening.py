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
STEP_DAYS = 0.01  # over which a rate of motion is taken

# A slip is offered only if it takes away this share of the residual and brings it within the limit.
LEAST_EXPLAINED = 0.75


@dataclass(frozen=True)
class Diagnosis:
    cause: str
    remaining_arcsec: float  # the residual once that is mended


def residuals_arcsec(system: SolarSystem, orbits: Orbits, observations: Observations) -> Floats:
    """The angle from each observed place to the computed one.

    An abscissa measures nothing across its scan, so only the angle along the scan counts.
    """
    o = observations
    computed = astrometric_directions(system, orbits, o.body, o.time, o.observer)
    east, north, outward = apply(o.axes, computed).T
    along = np.abs(east * np.sin(o.scan_angle) + north * np.cos(o.scan_angle))
    offset = np.where(o.of_kind("abscissa"), along, np.hypot(east, north))
    return np.arctan2(offset, outward) * ARCSEC_PER_RAD


def diagnose(
    system: SolarSystem, orbits: Orbits, gross: Observations, others: Orbits, limit_arcsec: Floats
) -> list[Diagnosis | None]:
    """The likeliest cause of each gross residual. `others` are the bodies it might really be."""
    limit = np.minimum(
        limit_arcsec, (1 - LEAST_EXPLAINED) * residuals_arcsec(system, orbits, gross)
    )
    causes, remaining = [], []
    for cause, mended in [*_time_slips(gross), *_place_slips(gross), *_misreadings(gross)]:
        inside = replace(mended, time=np.clip(mended.time, system.first, system.last))
        causes.append(cause)
        remaining.append(residuals_arcsec(system, orbits, inside))

    found = [Diagnosis(causes[np.argmin(row)], row.min()) for row in np.transpose(remaining)]
    unexplained = np.flatnonzero(np.min(remaining, axis=0) >= limit)
    for i, other in zip(
        unexplained, _nearest(system, others, gross.take(unexplained)), strict=True
    ):
        found[i] = other
    unexplained = np.flatnonzero([each.remaining_arcsec for each in found] >= limit)
    unexplained = unexplained[gross.of_kind("position")[unexplained]]
    for i, shifted in zip(
        unexplained, _any_time(system, orbits, gross.take(unexplained)), strict=True
    ):
        found[i] = shifted
    return [
        each if each.remaining_arcsec < within else None
        for each, within in zip(found, limit, strict=True)
    ]


def _later(o: Observations, days: float | Floats) -> Observations:
    """The observer turns with the Earth. For a satellite that is wrong, by a few arcseconds."""
    turn = erfa.rz(-EARTH_TURN_RAD_D * np.broadcast_to(days, len(o)), np.eye(3))
    return replace(o, time=o.time + days, observer=apply(turn, o.observer))


def _any_time(system: SolarSystem, orbits: Orbits, o: Observations) -> list[Diagnosis]:
    """The time within 14 hours that fits best. It would also explain an orbit that runs ahead."""

    def offsets(days: Floats) -> Floats:
        then = _later(o, days)
        computed = astrometric_directions(system, orbits, o.body, then.time, then.observer)
        return apply(o.tangent, computed)

    if not len(o):
        return []
    days = np.zeros(len(o))
    for _ in range(3):
        offset = offsets(days)
        rate = (offsets(days + STEP_DAYS) - offset) / STEP_DAYS
        days -= (offset * rate).sum(axis=1) / np.maximum((rate**2).sum(axis=1), 1e-30)
        days = np.clip(days, -max(HOURS) / 24, max(HOURS) / 24)
    remaining = residuals_arcsec(system, orbits, _later(o, days))
    return [
        Diagnosis(f"wrong time, or a poor orbit: the time would be {1440 * d:+.0f} min", float(r))
        for d, r in zip(days, remaining, strict=True)
    ]


def _time_slips(o: Observations) -> Iterator[tuple[str, Observations]]:
    for hours in HOURS:
        hint = " (the astronomical day, which began at noon?)" if hours == 12 else ""
        yield f"wrong hour: the time should be {hours:+d} h{hint}", _later(o, hours / 24)
    for days in DAYS:
        yield f"wrong day: the date should be {days:+d} d", _later(o, days)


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


def _misreadings(o: Observations) -> Iterator[tuple[str, Observations]]:
    """What becomes of a table that is read in the wrong unit or frame."""

    def at(direction: Floats) -> Observations:
        ra, dec = erfa.c2s(direction)
        return replace(o, ra=ra, dec=dec)

    place = o.axes[:, 2]
    ra = o.ra % (2 * np.pi)
    yield "wrong unit: the right ascension is in hours, not degrees", replace(o, ra=ra * 15)
    yield "wrong unit: the right ascension is in degrees, not hours", replace(o, ra=ra / 15)
    yield "wrong unit: the place is in radians", at(erfa.s2c(np.degrees(ra), np.degrees(o.dec)))
    yield "wrong frame: the place is ecliptic", at(erfa.rxp(erfa.ecm06(J2000_JD, 0).T, place))
    yield "wrong frame: the place is galactic", at(erfa.s2c(*erfa.g2icrs(o.ra, o.dec)))
    unturned = erfa.c2s(erfa.trxp(erfa.pnm06a(J2000_JD, o.time), place))
    astrometric = erfa.aticq(*unturned, erfa.apcg13(J2000_JD, o.time))
    yield "wrong frame: the place is apparent", at(erfa.s2c(*astrometric))


def _nearest(system: SolarSystem, others: Orbits, o: Observations) -> list[Diagnosis]:
    if not len(o):
        return []
    count = len(others.bodies)
    which = np.repeat(np.arange(count), len(o))
    directions = astrometric_directions(
        system.forgiving(), others, which, np.tile(o.time, count), np.tile(o.observer, (count, 1))
    )
    apart = length(directions.reshape(count, len(o), 3) - o.axes[:, 2]) * ARCSEC_PER_RAD
    apart[np.isnan(apart)] = np.inf  # as for (134340) Pluto, which runs into the planet Pluto
    return [
        Diagnosis(f"wrong body: it is {others.bodies[best]}", float(apart[best, i]))
        for i, best in enumerate(apart.argmin(axis=0))
    ]
