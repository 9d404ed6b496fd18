"""Queries as SQL conditions on the table `observation`."""

import datetime
from collections.abc import Iterator, Sequence

import numpy as np
from sqlalchemy import ColumnElement, Connection, Text, and_, func, or_, select, true

from archive.bodies import designations_of
from archive.bulk import among
from archive.errors import FrametieError
from archive.query import Query, Selection
from archive.schema.observations import observation
from archive.schema.reference import station
from archive.schema.sources import source

Condition = ColumnElement[bool]


def query_condition(connection: Connection, query: Query) -> Condition:
    selected = condition(connection, query)
    if query.simulated == "include":
        return selected
    return and_(selected, is_simulated() if query.simulated == "only" else ~is_simulated())


def is_simulated() -> Condition:
    return observation.c.source_id.in_(select(source.c.id).where(source.c.simulated))


def condition(connection: Connection, selection: Selection) -> Condition:
    """True for the selected observations, and false or null for the rest."""
    return and_(true(), *_conditions(connection, selection))


def _conditions(connection: Connection, selection: Selection) -> Iterator[Condition]:
    column = observation.c
    if selection.bodies:
        yield among(column.designation, designations_of(connection, selection.bodies))
    if selection.stations:
        yield among(column.station, _known_stations(connection, selection.stations))
    if selection.since:
        yield column.tt >= _instant(np.datetime64(selection.since))
    if selection.until:
        yield column.tt < _instant(np.datetime64(selection.until) + 1)
    if selection.kinds:
        yield among(column.kind, selection.kinds)
    if selection.techniques:
        yield among(column.technique, selection.techniques)
    if selection.catalogues:
        yield among(
            func.lower(column.catalogue, type_=Text),
            [name.lower() for name in selection.catalogues],
        )
    if selection.consortia:
        yield among(column.consortium, [name.upper() for name in selection.consortia])
    if selection.sources:
        yield among(column.source_id, source_ids(connection, selection.sources))
    if selection.any_of:
        yield or_(*(condition(connection, each) for each in selection.any_of))
    for each in selection.exclude:
        yield condition(connection, each).is_not(True)


def _instant(moment: np.datetime64) -> datetime.datetime:
    earliest, latest = np.datetime64(datetime.datetime.min), np.datetime64(datetime.datetime.max)
    return min(max(moment.astype("datetime64[us]"), earliest), latest).item()


def _known_stations(connection: Connection, codes: Sequence[str]) -> Sequence[str]:
    known = set(connection.scalars(select(station.c.code).where(among(station.c.code, codes))))
    if unknown := [code for code in codes if code not in known]:
        raise FrametieError(f"There is no station {unknown[0]!r}.")
    return codes


def source_ids(connection: Connection, names: Sequence[int | str]) -> list[int]:
    """The sources with these ids or names. A name means every file that was loaded under it."""
    sources = connection.execute(select(source.c.id, source.c.name)).all()
    found = []
    for wanted in map(str, names):
        if not (ids := [id for id, name in sources if wanted in (str(id), name)]):
            raise FrametieError(f"No file {wanted!r} has been loaded; see `frametie sources`.")
        found += ids
    return found
