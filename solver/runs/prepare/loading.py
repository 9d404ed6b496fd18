"""Bodies and stations from the archive, and a snapshot's division into batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    TableValuedAlias,
    Text,
    column,
    func,
    literal,
    select,
)

from archive.base.designations import sort_key
from archive.base.errors import FrametieError
from archive.base.timescales import tdb_days
from archive.base.units import J2000_JD
from archive.reference.orbits import find_orbits
from archive.schema.base import STATE_COLUMNS
from archive.schema.reference import orbit, station
from archive.schema.runs import run, snapshot_body, snapshot_separation
from solver.arrays import Floats, Integers, Strings
from solver.dynamics.system import Orbits
from solver.observing.stations import place_from_parallax

# Batches do not depend on the machine, so that no number does.
BATCH_OBSERVATIONS = 20_000
LEAST_DIVIDED = 8_000  # a dataset that has this many is worth a second core


@dataclass(frozen=True)
class Bodies:
    """Bodies with their stored orbits and sizes."""

    orbits: Orbits
    diameter_km: Floats
    h_mag: Floats
    group: Integers  # rising; bodies that separations link are in one group
    arcs: Floats  # (n, 2): the first and last observation, in TDB days; NaN where not known

    @classmethod
    def unknown(cls, bodies: Sequence[str]) -> "Bodies":
        """Bodies of which only the names are known."""
        n, blank = len(bodies), np.full(len(bodies), np.nan)
        orbits = Orbits(bodies, blank, np.full((n, 6), np.nan))
        return cls(orbits, blank, blank, np.arange(n), np.full((n, 2), np.nan))

    @classmethod
    def from_rows(cls, rows: Sequence[Any]) -> "Bodies":
        """From rows that have `body` and the columns of the table `orbit`."""

        def numbers(name: str) -> Floats:
            return np.array([getattr(row, name) for row in rows], dtype=float)

        states = np.column_stack([numbers(name) for name in STATE_COLUMNS])
        orbits = Orbits([row.body for row in rows], numbers("epoch_jd_tdb") - J2000_JD, states)
        sizes, n = (numbers("diameter_km"), numbers("h_mag")), len(rows)
        return cls(orbits, *sizes, np.arange(n), np.full((n, 2), np.nan))

    def take(self, bodies: Sequence[str]) -> "Bodies":
        index = {body: i for i, body in enumerate(self.orbits.bodies)}
        chosen = np.array([index[body] for body in bodies], dtype=int)
        sizes = self.diameter_km[chosen], self.h_mag[chosen]
        return Bodies(self.orbits.take(chosen), *sizes, np.arange(len(chosen)), self.arcs[chosen])


@dataclass(frozen=True)
class Plan:
    """A snapshot without its observations."""

    bodies: Bodies  # the observed and the perturbing ones
    batches: list[Bodies]  # the observed ones
    observations: int
    first: float  # of the observations, in TDB days from J2000
    last: float

    @property
    def sizeless(self) -> list[str]:
        """The observed bodies whose diameter is unknown."""
        return [
            b.orbits.bodies[i]
            for b in self.batches
            for i in np.flatnonzero(np.isnan(b.diameter_km)).tolist()
        ]


def load_plan(
    connection: Connection,
    snapshot_id: int,
    batch_observations: int = BATCH_OBSERVATIONS,
    even: bool = False,
) -> Plan:
    """`even` batches keep two cores busy. A campaign's are not: its noise is drawn by batch."""
    frozen = snapshot_body.c
    held = func.cardinality(frozen.observation_ids).label("observations")
    start = [
        func.coalesce(frozen.first_orbit[place], orbit.c[name]).label(name)
        for place, name in enumerate(("epoch_jd_tdb", *STATE_COLUMNS), 1)
    ]
    columns = frozen.body, held, frozen.first_tt, frozen.last_tt, orbit.c.diameter_km, orbit.c.h_mag
    query = select(*columns, *start).outerjoin_from(snapshot_body, orbit)
    rows = connection.execute(query.where(frozen.snapshot_id == snapshot_id)).all()
    observed = [row for row in rows if row.observations]

    leader = _leaders(connection, snapshot_id)
    observed.sort(key=lambda row: (sort_key(leader.get(row.body, row.body)), sort_key(row.body)))
    groups = [
        list(group) for _, group in groupby(observed, lambda row: leader.get(row.body, row.body))
    ]
    first, last = tdb_days(
        [min(r.first_tt for r in observed), max(r.last_tt for r in observed)]
    ).tolist()
    total = sum(row.observations for row in observed)
    size: float = batch_observations
    if even:
        size = total / max(-(-total // batch_observations), 2 if total >= LEAST_DIVIDED else 1)
    return Plan(Bodies.from_rows(rows), list(_batches(groups, size)), total, first, last)


def _leaders(connection: Connection, snapshot_id: int) -> dict[str, str]:
    """For each body that separations link to others, the first of them all."""
    pairs = select(*snapshot_separation.c["first_body", "second_body"]).distinct()
    linked: dict[str, set[str]] = {}
    for first, second in connection.execute(
        pairs.where(snapshot_separation.c.snapshot_id == snapshot_id)
    ):
        group = linked.get(first, {first}) | linked.get(second, {second})
        linked |= dict.fromkeys(group, group)
    return {body: min(group, key=sort_key) for body, group in linked.items()}


def _batches(groups: Sequence[list[Any]], size: float) -> Iterator[Bodies]:
    rows: list[Any] = []
    numbers: list[int] = []
    filled = 0
    for number, group in enumerate(groups):
        rows += group
        numbers += [number] * len(group)
        filled += sum(row.observations for row in group)
        if filled >= size or number == len(groups) - 1:
            arcs = tdb_days([(row.first_tt, row.last_tt) for row in rows])
            yield replace(Bodies.from_rows(rows), group=np.array(numbers), arcs=arcs)
            rows, numbers, filled = [], [], 0


def starting_orbits(connection: Connection, bodies: Sequence[str]) -> Bodies:
    return Bodies.from_rows(find_orbits(connection, bodies))


def numbered_stations(connection: Connection) -> tuple[Strings, TableValuedAlias]:
    """All stations' codes in order, and a table of each `code` with its `number` among them.

    Arrays are fetched as numbers only, so a query joins this table to fetch its stations. The
    numbers count from 1.
    """
    codes = sorted(connection.scalars(select(station.c.code)))
    listed = func.unnest(literal(codes, ARRAY(Text)))
    numbered = listed.table_valued(column("code", Text), with_ordinality="number")
    return np.array(codes), numbered.render_derived()


def station_place(connection: Connection, code: str) -> Floats:
    """A station's terrestrial coordinates (3,) in km."""
    constants = select(*station.c["east_longitude_deg", "rho_cos_phi", "rho_sin_phi"])
    row = connection.execute(constants.where(station.c.code == code)).first()
    if row is None or row.rho_cos_phi is None:
        raise FrametieError(f"There is no station {code!r} with a fixed place.")
    return place_from_parallax(*row)[0]


def run_id_of(connection: Connection, reference: int | str) -> int:
    """Of a run given by its id, as NAME@VERSION, or by name alone for its latest version."""
    name, _, version = str(reference).partition("@")
    wanted: ColumnElement[bool]
    if version:
        wanted = (run.c.name == name) & (func.text(run.c.version) == version)
    else:
        wanted = (func.text(run.c.id) if name.isdigit() else run.c.name) == name
    if (found := connection.scalar(select(func.max(run.c.id)).where(wanted))) is None:
        raise FrametieError(
            f"There is no run {reference}; `frametie runs list` shows those there are."
        )
    return int(found)
