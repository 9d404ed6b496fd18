"""A selection at a glance: its counts and histograms, made in the database, and its first rows."""

import datetime
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Integer, Select, case, cast, func, select, tuple_

from archive.base.display import html_table
from archive.base.selection import Query
from archive.query.conditions import is_simulated, query_condition
from archive.schema.curation import curation, dataset, flagged, retired
from archive.schema.observations import observation
from archive.schema.reference import designation, station
from archive.schema.sources import source

# Equal steps in α and in sin δ give cells of equal area, here of about 2.5° by 2.4° at the equator.
RA_CELLS, DEC_CELLS = 144, 48
CELL_DEG2 = 4 * math.pi * math.degrees(1) ** 2 / (RA_CELLS * DEC_CELLS)


@dataclass(repr=False)
class Overview:
    """The numbers of observations in a selection.

    Attributes:
        simulated: How many are simulated.
        bodies: By each body's designation and name.
        stations: By each station's code and name.
        techniques: By technique.
        months: By the start of each month (TT) and technique.
        sky: By cell of equal area, counted eastwards from 0ʰ and northwards from the south pole.
    """

    simulated: int = 0
    bodies: Counter[tuple[str, str | None]] = field(default_factory=Counter)
    stations: Counter[tuple[str, str]] = field(default_factory=Counter)
    techniques: Counter[str] = field(default_factory=Counter)
    months: Counter[tuple[datetime.datetime, str]] = field(default_factory=Counter)
    sky: Counter[tuple[int, int]] = field(default_factory=Counter)

    @property
    def observations(self) -> int:
        return self.techniques.total()

    def __repr__(self) -> str:
        simulated = f" ({self.simulated:,} simulated)" * bool(self.simulated)
        return (
            f"<Overview: {self.observations:,} observations{simulated}, "
            f"bodies: {len(self.bodies):,}, stations: {len(self.stations):,}>"
        )

    def _repr_html_(self) -> str:
        rows = ((*body, n) for body, n in self.bodies.most_common())
        return html_table(repr(self)[1:-1], ["body", "name", "observations"], rows)


def overview(connection: Connection, query: Query) -> Overview:
    found = Overview()
    for body, code, name, month, technique, cell, simulated, n in connection.execute(
        _named(_grouped(connection, query))
    ).all():
        if body is not None:
            found.bodies[body, name] += n
        elif code is not None:
            found.stations[code, name] += n
            found.simulated += n * simulated
        elif month is not None:
            found.months[month, technique] += n
            found.techniques[technique] += n
        elif cell is not None:  # radar has no place
            found.sky[divmod(cell, DEC_CELLS)] += n
    return found


def _grouped(connection: Connection, query: Query) -> Select[*tuple[Any, ...]]:
    """All four groupings in one pass. A row's keys are null but for its own grouping's."""
    o = observation.c
    east = func.floor(o.ra_deg * (RA_CELLS / 360))
    north = func.floor((func.sin(func.radians(o.dec_deg)) + 1.0) * (DEC_CELLS / 2))
    cell = func.least(east, RA_CELLS - 1) * DEC_CELLS + func.least(north, DEC_CELLS - 1)
    rows = select(
        *o["designation", "station", "technique"],
        is_simulated().label("simulated"),
        func.date_trunc("month", o.tt).label("month"),
        case((o.ra_deg.is_not(None), cast(cell, Integer))).label("cell"),
    )
    key = rows.where(query_condition(connection, query)).subquery().c
    return select(*key, func.count().label("n")).group_by(
        func.grouping_sets(
            key.designation,
            tuple_(key.station, key.simulated),
            tuple_(key.month, key.technique),
            key.cell,
        )
    )


def _named(grouped: Select[*tuple[Any, ...]]) -> Select[*tuple[Any, ...]]:
    groups, body = grouped.subquery(), designation.alias()
    return select(
        designation.c.body,
        groups.c.station,
        func.coalesce(body.c.name, station.c.name),
        *groups.c["month", "technique", "cell", "simulated", "n"],
    ).select_from(
        groups.outerjoin(designation, designation.c.designation == groups.c.designation)
        .outerjoin(body, body.c.designation == designation.c.body)
        .outerjoin(station, station.c.code == groups.c.station)
    )


def first_rows(connection: Connection, query: Query, limit: int) -> list[dict[str, Any]]:
    """In order of id, which needs no sorting. `retired` says why a row is no longer current."""
    chosen = select(observation).where(query_condition(connection, query))
    first = chosen.order_by(observation.c.id).limit(limit).subquery()

    def words(column: Any) -> Any:
        its_own = column.table.c.observation_id == first.c.id
        return select(func.string_agg(column, " ")).where(its_own).scalar_subquery()

    rows = select(
        first.c.id,
        designation.c.body,
        *first.c["station", "tt", "ra_deg", "dec_deg", "mag", "kind", "technique", "catalogue"],
        *first.c["delay_us", "doppler_hz", "range_rate_km_d"],
        source.c.simulated,
        words(flagged.c.flag).label("flags"),
        words(retired.c.why).label("retired"),
        source.c.name.label("source"),
        *first.c["source_id", "line"],
    ).select_from(first.join(designation).join(source))
    return [dict(row) for row in connection.execute(rows.order_by(first.c.id)).mappings()]


def observed_files(connection: Connection) -> list[str]:
    """The names of the loaded files that gave observations."""
    # A minimum is read from the index, where EXISTS is planned as a scan of every observation.
    next_id = select(func.min(observation.c.source_id)).where(
        observation.c.source_id >= source.c.id
    )
    names = select(source.c.name).where(next_id.scalar_subquery() == source.c.id)
    return list(connection.scalars(names.distinct().order_by(source.c.name)))


def revision(connection: Connection) -> tuple[int | None, ...]:
    """It changes whenever an overview might, since these tables only grow."""
    tables = (source, observation, curation, dataset)
    newest = (select(func.max(table.c.id)).scalar_subquery() for table in tables)
    return tuple(connection.execute(select(*newest)).one())
