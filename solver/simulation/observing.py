"""A campaign's observations, at the places that the true orbits give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import erfa
import numpy as np

from archive.base.record import Record
from archive.base.timescales import J2000, Instants, from_tt, tdb_days, tt_days
from archive.base.units import DAY_S
from solver.arrays import Floats, apply
from solver.dynamics.system import Orbits
from solver.estimation.model import Model
from solver.observing.observations import BENDINGS, KINDS, Observations
from solver.observing.sight import look
from solver.observing.stations import geocentric_au
from solver.simulation.gaia import LABELS, gaia_columns, gaia_observations
from solver.simulation.schedules import Schedule, ground_schedule, hipparcos_schedule
from solver.spec.campaign import AnySeries, Campaign, GaiaSeries, HipparcosSeries


@dataclass(frozen=True)
class Target:
    """A series with what it needs from the archive. The orbits are the true ones."""

    series: AnySeries
    orbits: Orbits
    h_mag: Floats
    place_km: Floats  # of a station on the ground


def exact_records(model: Model, campaign: Campaign, targets: Sequence[Target]) -> list[Record]:
    """They state their errors, but have none yet. Their lines count from 1."""
    random = np.random.default_rng(campaign.seed)
    records = [record for target in targets for record in _observe(model, target, random)]
    for line, record in enumerate(records, start=1):
        record.line = line
    return records


def _observe(model: Model, target: Target, random: np.random.Generator) -> Iterator[Record]:
    series = target.series
    if isinstance(series, GaiaSeries):
        tt, observations = gaia_observations(
            model.system, series, target.orbits, target.h_mag, random
        )
        columns = gaia_columns(observations)
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        how = [LABELS | dict(zip(columns, row, strict=True)) for row in rows]
        return _records(series.station, tt, observations, how)

    if isinstance(series, HipparcosSeries):
        schedule = hipparcos_schedule(model.system, series, target.orbits, target.h_mag)
    else:
        schedule = ground_schedule(model.system, series, target.orbits, target.place_km, random)
    if not len(schedule.time):
        return iter(())
    tt = J2000 + np.rint(schedule.time * DAY_S).astype("timedelta64[s]")
    observations = _true_observations(model, target, schedule, tt)
    return _records(series.station, tt, observations, _measurements(schedule, observations))


def _records(
    station: str, tt: Instants, observations: Observations, how: Sequence[dict[str, Any]]
) -> Iterator[Record]:
    ra_deg, dec_deg = np.degrees([observations.ra, observations.dec]).tolist()
    fields: dict[str, Any]
    for i, (mjd, seconds) in enumerate(zip(*from_tt(tt, "TT"), strict=True)):
        fields = {
            "obs_time": str(tt[i]),
            "time_scale": "TT",
            "mjd": int(mjd),
            "seconds": float(seconds),
            "ra_deg": ra_deg[i],
            "dec_deg": dec_deg[i],
        }
        yield Record(0, observations.bodies[observations.body[i]], station, **fields | how[i])


def _measurements(schedule: Schedule, observations: Observations) -> list[dict[str, Any]]:
    """The fields of each record that depend on the instrument."""
    sigmas = [sigma or None for sigma in schedule.sigma_mas.tolist()]
    if schedule.scan_pole is None:
        return [{"technique": "photographic", "rms_ra_mas": s, "rms_dec_mas": s} for s in sigmas]
    scan = {"technique": "hipparcos", "kind": "abscissa", "bending": "none"}
    angles = np.degrees(observations.scan_angle).tolist()
    return [
        scan | {"scan_angle_deg": a, "rms_scan_mas": s} for a, s in zip(angles, sigmas, strict=True)
    ]


def _true_observations(
    model: Model, target: Target, schedule: Schedule, tt: np.ndarray
) -> Observations:
    """The schedule's observations, at the places that the true orbits give."""
    n, scanned = len(tt), schedule.scan_pole is not None
    blank = Observations.of(
        target.orbits.bodies,
        schedule.body,
        tdb_days(tt),
        observer=geocentric_au(np.tile(target.place_km, (n, 1)), tt_days(tt)),
        kind=np.full(n, KINDS.index("abscissa" if scanned else "position")),
        bending=np.full(n, BENDINGS.index("none" if scanned else "differential")),
    )
    direction = look(model.system, target.orbits, blank).direction
    ra, dec = erfa.c2s(direction)
    placed = replace(blank, ra=erfa.anp(ra), dec=dec)
    if schedule.scan_pole is None:
        return placed
    east, north = apply(placed.tangent, np.cross(schedule.scan_pole, direction)).T
    return replace(placed, scan_angle=erfa.anp(np.arctan2(east, north)))
