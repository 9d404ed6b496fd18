"""Where a run's observations came from."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection, distinct, func, select

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.db.sources import source_lines
from archive.reference.bodies import bodies_of, names_of
from archive.schema.observations import observation
from archive.schema.plates import exposure, plate, reduction, reduction_position
from archive.schema.runs import snapshot_body
from archive.schema.sources import source
from solver.results.symbols import body_label
from solver.runs.store.records import Run

LARGEST_ID = 2**63 - 1
MEASUREMENTS = {
    "hipparcos": "Hipparcos abscissae",
    "tycho": "Tycho positions",
    "gaia": "Gaia observations",
    "radar": "radar measurements",
    "occultation": "occultations",
}


@dataclass(frozen=True)
class Provenance:
    """An observation's file and line, and its plate if it was reduced from one."""

    designation: str
    station: str
    body: str  # with its name, as "(1) Ceres"
    tt: datetime.datetime
    obs_time: str  # as written, on `time_scale`
    time_scale: str
    source: str
    line: int
    simulated: bool
    text: str | None  # of the line; a binary file or a simulation has none
    plate: str | None  # ARCHIVE/NUMBER

    def __repr__(self) -> str:
        return f"<Provenance: {self.source}, line {self.line}>"

    def _repr_html_(self) -> str:
        facts = [(name, fact) for name, fact in vars(self).items() if fact is not None]
        return html_table("Where an observation came from", ["", ""], facts)


def provenance_of(connection: Connection, observation_id: int | str) -> Provenance:
    given, o = str(observation_id), observation.c
    wanted = int(given) if given.isdecimal() and len(given) < len(str(LARGEST_ID)) else 0
    on_plate = (
        select(plate.c.archive + "/" + plate.c.number)
        .select_from(reduction_position.join(reduction).join(exposure).join(plate))
        .where(reduction_position.c.observation_id == o.id)
    )
    query = select(
        *o["designation", "station", "tt", "obs_time", "time_scale", "line", "source_id"],
        *source.c["format", "simulated"],
        source.c.name.label("source"),
        on_plate.scalar_subquery().label("plate"),
    ).join_from(observation, source)
    if not (found := connection.execute(query.where(o.id == wanted)).mappings().first()):
        raise FrametieError(f"There is no observation {given}.")
    row = dict(found)
    source_id, format = row.pop("source_id"), row.pop("format")
    lines = [] if format == "simulation" else source_lines(connection, source_id, row["line"])
    [body] = bodies_of(connection, [row["designation"]])
    label = body_label(body, names_of(connection, [body]))
    return Provenance(**row, body=label, text=lines[0] if lines else None)


class DataUsed(NamedTuple):
    """A run's observations of one technique, from files of one format."""

    technique: str
    format: str
    simulated: bool
    observations: int
    first_year: int
    last_year: int
    sources: list[str]


def by_kind(used: list[DataUsed]) -> dict[str, list[DataUsed]]:
    """Under names such as "Hipparcos abscissae". Positions from plates and CCDs are one kind."""
    kinds: dict[str, list[DataUsed]] = {}
    for each in used:
        kinds.setdefault(MEASUREMENTS.get(each.technique, "astrometric positions"), []).append(each)
    return kinds


def data_used(connection: Connection, run: Run) -> list[DataUsed]:
    """The most numerous first."""
    frozen = select(func.unnest(snapshot_body.c.observation_ids)).where(
        snapshot_body.c.snapshot_id == run.snapshot_id
    )
    o, kinds = observation.c, (observation.c.technique, source.c.format, source.c.simulated)
    query = (
        select(
            *kinds,
            func.count(),
            func.min(o.tt),
            func.max(o.tt),
            func.array_agg(distinct(source.c.name)),
        )
        .join_from(observation, source)
        .where(o.id.in_(frozen))
        .group_by(*kinds)
        .order_by(func.count().desc(), *kinds)
    )
    return [
        DataUsed(technique, format, simulated, count, first.year, last.year, list(names))
        for technique, format, simulated, count, first, last, names in connection.execute(query)
    ]
