"""Reading a stored source again, and finding where today's readers differ from what is stored.

A source is kept whole, so a reader that has been mended can be run on it.
"""

import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, exists, select

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.base.record import Reading
from archive.db.sources import open_source
from archive.formats import registry
from archive.formats.options import ReadOptions
from archive.ingest.differences import REREAD, Difference, differences
from archive.schema.curation import curation, retired
from archive.schema.observations import observation
from archive.schema.reference import station
from archive.schema.sources import source

EXAMPLES = 5


@dataclass(frozen=True, repr=False)
class Reread:
    """How today's readers differ from what is stored of a source.

    Attributes:
        source_id: The source.
        name: Its file's name.
        observations: How many of its observations would be read differently.
        changes: Those numbers by what would change: the time, the place, the body and so on.
        examples: The first few, in words.
        corrected: How many of them a curator has corrected since. Superseding leaves those alone.
        refusal: Why the whole file would now be refused, if it would.
        remedy: For a table of orbits, stars or plates, which cannot be superseded: what to do.
    """

    source_id: int
    name: str
    observations: int
    changes: dict[str, int]
    examples: list[str]
    corrected: int = 0
    refusal: str | None = None
    remedy: str | None = None

    @property
    def summary(self) -> str:
        if self.refusal:
            return f"would now be refused. {self.refusal}"
        if not self.changes:
            return "is read as it was stored"
        counts = ", ".join(f"{what}: {count:,}" for what, count in self.changes.items())
        corrected = f"; a curator has corrected {self.corrected:,} of those" * bool(self.corrected)
        rows = self.observations or sum(self.changes.values())
        return f"is now read differently in {rows:,} of its rows ({counts}){corrected}"

    def as_object(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        return f"<Reread: source {self.source_id} ({self.name}) {self.summary[:120]}>"

    def _repr_html_(self) -> str:
        return html_table(f"Source {self.source_id} {self.summary}", [], [], self.examples)


def longitudes(connection: Connection) -> dict[str, float]:
    """East, in degrees, of every station that has a fixed place."""
    fixed = select(*station.c["code", "east_longitude_deg"]).where(station.c.rho_cos_phi > 0)
    return dict(connection.execute(fixed).all())


def latest_options(connection: Connection, source_id: int) -> dict[str, Any]:
    """The options that a source was last read with: on loading, or when it was superseded."""
    acts = select(curation.c.details[REREAD]).where(
        curation.c.details.has_key(REREAD), curation.c.selection == {"sources": [source_id]}
    )
    latest = connection.scalar(acts.order_by(curation.c.id.desc()).limit(1))
    stored = select(source.c.options).where(source.c.id == source_id)
    return dict(connection.execute(stored).scalar_one() if latest is None else latest)


@contextmanager
def read_again(
    connection: Connection, source_id: int, options: dict[str, Any] | None = None
) -> Iterator[Reading]:
    """Today's reading of a source, with the options that are stored or with others like them."""
    stored = connection.execute(select(source).where(source.c.id == source_id)).one()
    told = {"format": stored.format} | (
        latest_options(connection, source_id) if options is None else options
    )
    with open_source(connection, source_id) as content, tempfile.TemporaryDirectory() as folder:
        if "mapping" in told:
            (mapping := Path(folder, "mapping.toml")).write_text(told["mapping"], "utf-8")
            told["mapping"] = mapping
        yield registry.read(
            content, stored.name, ReadOptions(**told), None, longitudes(connection)
        )[1]


def rereadable(connection: Connection) -> list[int]:
    """The sources that were read as observations, and have not been withdrawn whole."""
    is_retired = exists().where(retired.c.observation_id == observation.c.id)
    in_use = exists().where(observation.c.source_id == source.c.id, ~is_retired)
    chosen = select(source.c.id).where(source.c.format.in_(registry.FORMATS), ~source.c.bundled)
    return list(connection.scalars(chosen.where(in_use).order_by(source.c.id)))


def reread(connection: Connection, source_id: int) -> Reread:
    name = connection.execute(select(source.c.name).where(source.c.id == source_id)).scalar_one()
    try:
        with read_again(connection, source_id) as reading:
            return summed_up(source_id, name, differences(connection, source_id, reading))
    except FrametieError as refusal:
        return Reread(source_id, name, 0, {}, [], refusal=str(refusal))


def summed_up(source_id: int, name: str, found: Iterable[Difference]) -> Reread:
    count, corrected, changes, examples = 0, 0, Counter[str](), list[str]()
    for difference in found:
        count += 1
        corrected += difference.stored.is_corrected
        changes.update(difference.changes.keys())
        if len(examples) < EXAMPLES:
            examples.append(
                f"line {difference.stored.line}: {'; '.join(difference.changes.values())}"
            )
    return Reread(source_id, name, count, dict(changes), examples, corrected)
