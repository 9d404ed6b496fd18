"""Tables of orbits and of stars that today's readers read otherwise than they were stored.

Neither is replaced in place, since runs and reductions rest on them. They are retired, and their
file is added again.
"""

from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, select

from archive.base.errors import BadFileError, FrametieError, Problem
from archive.base.text import NAME_THE_ENCODING
from archive.catalogues import fk4
from archive.catalogues.growing import differing_among
from archive.catalogues.importing import read_stars
from archive.catalogues.lookup import Catalogue, list_catalogues, stars_called
from archive.catalogues.readers.mapping import StarMapping
from archive.catalogues.readers.rows import gather
from archive.db.sources import open_source
from archive.formats.orbits.reading import read_orbits
from archive.formats.orbits.record import OrbitRecord, Plane
from archive.formats.vocabulary.account import Account
from archive.ingest.rereading import EXAMPLES, Reread
from archive.reference.orbits import icrf_states, in_use
from archive.schema.base import STATE_COLUMNS
from archive.schema.catalogues import catalogue_source
from archive.schema.reference import orbit
from archive.schema.sources import source

TOLERANCE_AU = 1e-9
OF_STARS = ("star_table", "gaia_source")


def reread_orbits(connection: Connection) -> list[Reread]:
    """Of the tables that gave an orbit which is still in use."""
    found = []
    with_orbits = source.c.id.in_(select(orbit.c.source_id).where(in_use()))
    for stored in connection.execute(
        select(source).where(source.c.format == "orbits", with_orbits)
    ):
        remedy = f"`frametie orbits retire --source {stored.id}`, then add its file again."
        try:
            moved = _moved_orbits(connection, stored.id, stored.name, stored.options.get("plane"))
        except FrametieError as refusal:
            found.append(Reread(stored.id, stored.name, 0, {}, [], 0, str(refusal), remedy))
            continue
        if count := len(moved):
            changes = {"orbit": count}
            found.append(
                Reread(stored.id, stored.name, 0, changes, moved[:EXAMPLES], remedy=remedy)
            )
    return found


def _moved_orbits(
    connection: Connection, source_id: int, name: str, plane: Plane | None
) -> list[str]:
    rows = select(orbit.c.line, *orbit.c[*STATE_COLUMNS]).where(orbit.c.source_id == source_id)
    stored = {line: state for line, *state in connection.execute(rows.where(in_use()))}
    with open_source(connection, source_id) as content:
        items = list(read_orbits(content, name, plane)[1])
    # A table's code page was not stored, so a line that needs one cannot be compared.
    bad = (p for p in items if isinstance(p, Problem) and NAME_THE_ENCODING not in p.cause)
    if problems := [each for each in bad if each.line in stored]:
        raise BadFileError(name, problems)
    records = [each for each in items if isinstance(each, OrbitRecord) and each.line in stored]
    if not records:
        return []
    apart = np.abs(icrf_states(records) - [stored[each.line] for each in records]).max(axis=1)
    return [
        f"line {record.line}: the state of {record.designations[0]} changes by {au:.3g} au"
        for record, au in zip(records, apart, strict=True)
        if au > TOLERANCE_AU
    ]


def reread_stars(connection: Connection) -> list[Reread]:
    """Of the tables of catalogues that are not retired."""
    found = []
    tables = select(source).join(catalogue_source).where(source.c.format.in_(OF_STARS))
    for known in (each for each in list_catalogues(connection) if not each.retired):
        remedy = f"`frametie catalogues retire {known.name}`, then add its files under a new name."
        for stored in connection.execute(tables.where(catalogue_source.c.catalogue_id == known.id)):
            try:
                clash = _clash_of_stars(connection, known, stored)
            except FrametieError as refusal:
                found.append(Reread(stored.id, stored.name, 0, {}, [], 0, str(refusal), remedy))
                continue
            if clash:
                changes, examples = {"star": len(clash)}, clash[:EXAMPLES]
                found.append(Reread(stored.id, stored.name, 0, changes, examples, remedy=remedy))
    return found


def _clash_of_stars(connection: Connection, known: Catalogue, stored: Row[Any]) -> list[str]:
    told, encoding = stored.options.get("mapping"), stored.options.get("encoding")
    mapping = StarMapping.from_mapping(told, "its mapping") if told else None
    with open_source(connection, stored.id) as content:
        _, rows = read_stars(content, stored.name, known.name, mapping, encoding, Account())
        stars = gather(rows, stored.name).stars
    if mapping and mapping.frame == "FK4":
        stars = fk4.to_fk5(stars)
    differing = differing_among(stars, stars_called(connection, known, stars.id.tolist()))
    return [f"{star} has another place, motion or error" for star in differing]
