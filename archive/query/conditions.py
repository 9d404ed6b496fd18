"""Queries as SQL conditions on the table `observation`."""

import datetime
import math
from collections.abc import Iterator, Sequence

import numpy as np
from sqlalchemy import ColumnElement, Connection, Text, and_, exists, func, or_, select, true

from archive.base.errors import FrametieError
from archive.base.record import RADAR_KINDS
from archive.base.selection import Box, Cone, Query, Selection
from archive.db.bulk import among
from archive.query.datasets import get_dataset
from archive.query.history import ids_where, with_corrections, with_twins
from archive.query.plate_positions import plates_named, reduced_in, reductions_called
from archive.query.spelling import warn_of_spelling
from archive.reference.bodies import designations_of
from archive.schema.curation import Why, flagged, retired
from archive.schema.observations import duplicate, observation
from archive.schema.reference import station
from archive.schema.sources import source

Condition = ColumnElement[bool]


def query_condition(connection: Connection, query: Query) -> Condition:
    """The current observations of a query, each measurement once; or every row, with `all`."""
    matching = any_row_condition(connection, query)
    if query.all:
        return matching
    current = matching & ~is_retired()
    return current & ~is_duplicate_within(current)


def any_row_condition(connection: Connection, query: Query) -> Condition:
    """The rows that match, be they replaced, withdrawn or duplicates. Bundled ones need `all`."""
    warn_of_spelling(connection, query)
    selected = condition(connection, query)
    if not query.all:
        selected &= ~is_bundled()
    if query.simulated == "include":
        return selected
    return and_(selected, is_simulated() if query.simulated == "only" else ~is_simulated())


def count(connection: Connection, *conditions: Condition) -> int:
    rows = select(func.count()).select_from(observation).where(*conditions)
    return connection.execute(rows).scalar_one()


def is_simulated() -> Condition:
    return observation.c.source_id.in_(select(source.c.id).where(source.c.simulated))


def is_radar() -> Condition:
    return among(observation.c.kind, RADAR_KINDS)


def is_bundled() -> Condition:
    """Brought by a bundle for its run alone, and so in no dataset."""
    return observation.c.source_id.in_(select(source.c.id).where(source.c.bundled))


def is_current() -> Condition:
    return ~is_retired() & ~is_bundled()


# The next two are EXISTS because PostgreSQL can negate that by an index, which it cannot for IN.
def is_retired(*reasons: Why) -> Condition:
    """Replaced or withdrawn: for any reason, or for one of these."""
    why = retired.c.why.in_(reasons) if reasons else true()
    return exists().where(retired.c.observation_id == observation.c.id, why).correlate(observation)


def is_duplicate_within(selected: Condition) -> Condition:
    """A better copy of the measurement is among the selected rows."""
    better = duplicate.c.preferred_id.in_(ids_where(selected))
    this = duplicate.c.observation_id == observation.c.id
    return exists().where(this, better).correlate(observation)


def condition(connection: Connection, selection: Selection, excluding: bool = False) -> Condition:
    """True for the selected observations, and false or null for the rest."""
    return and_(true(), *_conditions(connection, selection, excluding))


def _conditions(
    connection: Connection, selection: Selection, excluding: bool
) -> Iterator[Condition]:
    yield from _by_columns(connection, selection)
    if selection.ids:
        ids = with_corrections(connection, selection.ids)
        if excluding:  # or else a twin would take the place of the excluded row
            ids = list(connection.scalars(with_twins(ids_where(among(observation.c.id, ids)))))
        yield among(observation.c.id, ids)
    if selection.plates:
        yield reduced_in(plates_named(connection, selection.plates))
    if selection.reductions:
        yield reduced_in(reductions_called(connection, selection.reductions))
    if selection.flags:
        flags = among(flagged.c.flag, selection.flags)
        this = flagged.c.observation_id == observation.c.id
        yield exists().where(this, flags).correlate(observation)
    saved = [get_dataset(connection, name).selection for name in selection.datasets]
    for union in filter(None, (saved, selection.any_of)):
        yield or_(*(condition(connection, each, excluding) for each in union))
    for each in selection.exclude:
        yield condition(connection, each, not excluding).is_not(True)


def _by_columns(connection: Connection, selection: Selection) -> Iterator[Condition]:
    column = observation.c
    if selection.bodies:
        yield among(column.designation, designations_of(connection, selection.bodies))
    if selection.stations:
        yield among(column.station, known_stations(connection, selection.stations))
    yield from in_period(column.tt, selection.since, selection.until)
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
    if selection.brightest_mag is not None:
        yield column.mag >= selection.brightest_mag
    if selection.faintest_mag is not None:
        yield column.mag <= selection.faintest_mag
    if selection.converted is not None:
        yield column.written_frame.is_not(None) == selection.converted
    if selection.cone:
        yield _in_cone(selection.cone)
    if selection.box:
        yield _in_box(selection.box)


def _in_cone(cone: Cone) -> Condition:
    """By haversines, which unlike cosines can tell a milliarcsecond from nothing."""

    def haversine(angle_deg: ColumnElement[float]) -> ColumnElement[float]:
        return func.power(func.sind(angle_deg * 0.5), 2)

    ra, dec = observation.c.ra_deg, observation.c.dec_deg
    cosines = func.cosd(dec) * math.cos(math.radians(cone.dec_deg))
    apart = haversine(dec - cone.dec_deg) + cosines * haversine(ra - cone.ra_deg)
    in_band = dec.between(cone.dec_deg - cone.radius_deg, cone.dec_deg + cone.radius_deg)
    return in_band & (apart <= math.sin(math.radians(cone.radius_deg) / 2) ** 2)


def _in_box(box: Box) -> Condition:
    ra, (west, east) = observation.c.ra_deg, box.ra_deg
    in_ra = ra.between(west, east) if west <= east else (ra >= west) | (ra <= east)
    return in_ra & observation.c.dec_deg.between(*box.dec_deg)


def in_period(
    tt: ColumnElement[datetime.datetime], since: str | None, until: str | None
) -> Iterator[Condition]:
    if since:
        yield tt >= _instant(np.datetime64(since))
    if until:
        yield tt < _instant(np.datetime64(until) + 1)


def _instant(moment: np.datetime64) -> datetime.datetime:
    earliest, latest = np.datetime64(datetime.datetime.min), np.datetime64(datetime.datetime.max)
    return min(max(moment.astype("datetime64[us]"), earliest), latest).item()


def known_stations(connection: Connection, codes: Sequence[str]) -> Sequence[str]:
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
