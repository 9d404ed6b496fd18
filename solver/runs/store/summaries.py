"""Summaries of a run's residuals: stored with a large run, and made on demand for the rest."""

import io
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import BigInteger, Connection, Integer, column, func, insert, select, true

from archive.base.timescales import tt_days
from archive.base.units import YEAR_D
from archive.db.bulk import among, fetch_arrays
from archive.schema.observations import observation
from archive.schema.runs import residual, snapshot_body
from archive.schema.summaries import residual_summary
from solver.arrays import Strings
from solver.equations.condition import SCAN
from solver.estimation.post_fit import Fitted
from solver.results.residuals import POINT, Records, Summary, Tally
from solver.runs.prepare.loading import numbered_stations
from solver.runs.store.records import Run

FEW_EQUATIONS = 20_000  # so many are read and summarised in a few tenths of a second
WHOLE_RUN = ""


@dataclass(frozen=True)
class Tallying:
    """What a batch needs to tally its residuals, wherever it is."""

    sigma0_mas: float
    codes: Strings  # of all stations, in order

    def of_batch(
        self, fitted: Fitted, residuals: Mapping[str, Any], bodies_before: int
    ) -> dict[int, Tally]:
        """By station. `residuals` are the batch's columns of the table `residual`."""
        seen = fitted.seen
        points = _points(
            residuals,
            self.sigma0_mas,
            seen.time,
            body=fitted.body + bodies_before,
            station=np.searchsorted(self.codes, seen.station),
            ra_deg=np.degrees(seen.ra),
            dec_deg=np.degrees(seen.dec),
        )
        order = np.argsort(points["station"], kind="stable")
        stations, starts = np.unique(points["station"][order], return_index=True)
        tallies = {index: Tally() for index in stations.tolist()}
        for tally, rows in zip(tallies.values(), np.split(order, starts)[1:], strict=True):
            tally.add(points.take(rows))
        return tallies


class Summariser:
    """Summarises a run while it is stored: as a whole, and for each station that has much of it."""

    def __init__(self, connection: Connection, sigma0_mas: float, bodies: list[str]) -> None:
        self._connection, self._bodies = connection, bodies
        self.tallying = Tallying(sigma0_mas, numbered_stations(connection)[0])
        self._tallies: dict[int, Tally] = defaultdict(Tally)

    def add(self, tallies: Mapping[int, Tally]) -> None:
        for index, tally in tallies.items():
            self._tallies[index].absorb(tally)

    def store(self, run_id: int) -> None:
        codes, whole = self.tallying.codes.tolist(), Tally()
        parts = {codes[index]: tally for index, tally in self._tallies.items()}
        for code, tally in [*parts.items(), (WHOLE_RUN, whole)]:
            if tally.points > FEW_EQUATIONS:
                packed = _packed(tally.summary(self._bodies, codes))
                row = {"run_id": run_id, "station": code, "arrays": packed}
                self._connection.execute(insert(residual_summary), row)
            if tally is not whole:
                whole.absorb(tally)


def summarise(
    connection: Connection, run: Run, body: str | None = None, code: str | None = None
) -> Summary:
    """A run's residuals, or those of one body or one station's code, or both. Writes nothing."""
    stored = select(residual_summary.c.arrays).where(
        residual_summary.c.run_id == run.id, residual_summary.c.station == (code or WHOLE_RUN)
    )
    if body is None and (packed := connection.scalar(stored)):
        return _unpacked(packed)

    bodies, ids, owners = _members(connection, run, body, code)
    query = select(residual).where(residual.c.run_id == run.id)
    if body or code:
        query = query.where(among(residual.c.observation_id, ids.tolist()))
    residuals = fetch_arrays(connection, query)

    o, (codes, numbered) = observation.c, numbered_stations(connection)
    query = select(
        *o["id", "tt", "ra_deg", "dec_deg"], numbered.c.number.cast(Integer).label("station")
    )
    query = query.join_from(observation, numbered, numbered.c.code == o.station)
    seen = fetch_arrays(connection, query.where(among(o.id, ids.tolist())))
    row = _places(seen["id"], residuals["observation_id"])
    points = _points(
        residuals,
        run.sigma0_mas,
        tt_days(seen["tt"][row]),
        body=owners[_places(ids, residuals["observation_id"])],
        station=seen["station"][row] - 1,
        ra_deg=seen["ra_deg"][row],
        dec_deg=seen["dec_deg"][row],
    )
    tally = Tally()
    tally.add(points[codes[points["station"]] == code] if code else points)
    return tally.summary(bodies, codes.tolist())


def _members(
    connection: Connection, run: Run, body: str | None, code: str | None
) -> tuple[list[str], Records, Records]:
    """The bodies as the run named them, the observations' ids, and each one's index in the first.

    Nothing is joined: a new run has no statistics yet, and the planner would loop over its rows.
    """
    frozen = snapshot_body.c
    member = func.unnest(frozen.observation_ids).table_valued(column("id", BigInteger))
    member = member.render_derived()
    query = (
        select(frozen.body, func.array_agg(member.c.id))
        .select_from(snapshot_body.join(member, true()))
        .where(frozen.snapshot_id == run.snapshot_id, frozen.body == body if body else true())
        .group_by(frozen.body)
    )
    if code and not body:  # one body's observations are few enough to sift later
        at_station = select(observation.c.id).where(observation.c.station == code)
        ids = fetch_arrays(connection, at_station)["id"].tolist()
        query = query.where(among(member.c.id, ids))
    rows = connection.execute(query).all()
    return (
        [name for name, _ in rows],
        np.array([id for _, ids in rows for id in ids], np.int64),
        np.repeat(np.arange(len(rows)), [len(ids) for _, ids in rows]),
    )


def _places(values: Records, wanted: Records) -> Records:
    order = np.argsort(values)
    return order[np.searchsorted(values[order], wanted)]


def _points(residuals: Mapping[str, Any], sigma0_mas: float, days: Records, **seen: Any) -> Records:
    error_mas = (sigma0_mas or 1.0) / np.sqrt(residuals["weight"])  # σ₀ is 0 in an exact fit
    columns = {**residuals, **seen, "year": 2000 + days / YEAR_D, "error_mas": error_mas}
    points = np.empty(len(days), POINT)
    for name in POINT.names or ():
        points[name] = columns[name]
    return points.take(
        np.flatnonzero(points["axis"] <= SCAN)
    )  # radar has other units, and a table of its own


def _packed(summary: Summary) -> bytes:
    packed = io.BytesIO()
    names = {"bodies": summary.bodies, "stations": summary.stations}
    np.savez(packed, allow_pickle=False, sample=summary.sample, **names, **summary.bins)
    return packed.getvalue()


def _unpacked(packed: bytes) -> Summary:
    arrays = dict(np.load(io.BytesIO(packed), allow_pickle=False))
    sample, bodies, stations = map(arrays.pop, ("sample", "bodies", "stations"))
    return Summary(arrays, sample, bodies.tolist(), stations.tolist())
