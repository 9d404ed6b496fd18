"""Finding a catalogue, and its stars by place or by name."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import erfa
import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, select, text

from archive.base.errors import FrametieError, name_some
from archive.base.units import MAS_PER_RAD
from archive.catalogues.healpix import cone_ranges
from archive.catalogues.identifiers import canonical, prefix_of
from archive.catalogues.stars import Stars, covariance_of, directions
from archive.schema.catalogues import CORRELATIONS, ERRORS, retired_catalogue
from archive.schema.catalogues import catalogue as catalogue_table

MOTION_YEARS = 150  # from the first plates to Gaia, and to spare
VALUES = tuple(field.name for field in fields(Stars))[1:-1]
NUMBERS = (*VALUES, *ERRORS, *CORRELATIONS)

# A star's numbers come as one value, because making 23 Python floats of each row is what is slow.
_PACKED = " || ".join(f"float8send(coalesce({name}, 'NaN'))" for name in NUMBERS)
_STAR = f"star.id, {_PACKED}"
_OWN = "star.catalogue_id = :catalogue"
# OFFSET 0 keeps the planner to one look in the index for each range or name.
_CONE = text(f"""
    SELECT found.* FROM unnest(CAST(:first AS int[]), CAST(:last AS int[])) AS pixels(low, high),
    LATERAL (SELECT {_STAR} FROM star WHERE {_OWN} AND healpix BETWEEN low AND high
             AND (:motionless OR pm_ra_mas_yr IS NOT NULL) OFFSET 0) AS found
    ORDER BY found.id
""")
_IDENTIFY = text(f"""
    WITH RECURSIVE known(asked, name, steps) AS (
        SELECT name COLLATE "C", name COLLATE "C", 0 FROM unnest(CAST(:names AS text[])) AS name
        UNION
        SELECT asked, linked.name, steps + 1 FROM known, LATERAL (
            SELECT other FROM cross_id WHERE star = known.name
            UNION ALL SELECT star FROM cross_id WHERE other = known.name
        ) AS linked(name)
        WHERE steps < 2
          AND NOT EXISTS (SELECT FROM star WHERE {_OWN} AND star.id = known.name OFFSET 0)
    )
    SELECT found.*, asked, steps FROM known,
    LATERAL (SELECT {_STAR} FROM star WHERE {_OWN} AND star.id = known.name OFFSET 0) AS found
""")


@dataclass(frozen=True)
class Catalogue:
    id: int
    name: str
    frame: str
    prefix: str
    stars: int
    fastest_mas_yr: float
    simulated: bool
    note: str
    retired: str | None  # why


def list_catalogues(connection: Connection) -> list[Catalogue]:
    columns = [catalogue_table.c[field.name] for field in fields(Catalogue)[:-1]]
    query = select(*columns, retired_catalogue.c.reason.label("retired")).outerjoin(
        retired_catalogue
    )
    rows = connection.execute(query.order_by(catalogue_table.c.id))
    return [Catalogue(**row._mapping) for row in rows]


def get_catalogue(connection: Connection, name: str, retired_too: bool = False) -> Catalogue:
    """A name's case does not matter."""
    known = list_catalogues(connection)
    for each in known:
        if each.name.casefold() == name.strip().casefold():
            if each.retired and not retired_too:
                raise FrametieError(f"The catalogue {each.name} is retired: {each.retired}")
            return each
    hint = "Load one with `frametie catalogues add`"
    if known:
        hint = f"There are: {name_some([each.name for each in known])}"
    raise FrametieError(f"There is no catalogue {name!r}. {hint}.")


def all_stars(connection: Connection, catalogue: Catalogue) -> Stars:
    """Those without a proper motion too, which `cone` and `identify` leave out."""
    query = text(f"SELECT {_STAR} FROM star WHERE {_OWN} ORDER BY star.id")
    return _stars(connection.execute(query, {"catalogue": catalogue.id}).all())


def stars_called(connection: Connection, catalogue: Catalogue, ids: Sequence[str]) -> Stars:
    """Those that it has of these stars, by their own names and in that order."""
    query = text(f"""
        SELECT found.* FROM unnest(CAST(:ids AS text[])) WITH ORDINALITY AS asked(name, place),
        LATERAL (SELECT {_STAR} FROM star WHERE {_OWN} AND id = name COLLATE "C" OFFSET 0) AS found
        ORDER BY place
    """)
    return _stars(connection.execute(query, {"catalogue": catalogue.id, "ids": [*ids]}).all())


def cone(
    connection: Connection,
    catalogue: Catalogue,
    ra_deg: float,
    dec_deg: float,
    radius_deg: float,
    motionless: bool = False,
) -> Stars:
    """The stars in a cone, and those that could reach it within `MOTION_YEARS` of their epoch.

    Those without a proper motion come too only if `motionless`.
    """
    centre, radius_rad = directions(ra_deg, dec_deg), math.radians(radius_deg)
    reach = MOTION_YEARS / MAS_PER_RAD
    first, last = cone_ranges(centre, radius_rad + reach * catalogue.fastest_mas_yr)
    told = {"catalogue": catalogue.id, "first": first, "last": last, "motionless": motionless}
    near = _stars(connection.execute(_CONE, told).all())
    reach_rad = radius_rad + reach * np.nan_to_num(near.speed_mas_yr)
    return near.take(erfa.sepp(near.directions, centre) <= reach_rad)


def identify(
    connection: Connection,
    catalogue: Catalogue,
    identifiers: Sequence[str],
    motionless: bool = False,
) -> tuple[Stars, NDArray[np.bool_]]:
    """A star for each identifier that is found, in their order; and which those are.

    Another catalogue's identifier is followed through at most two cross-identifications.
    One that leads to several stars, is not found. Nor is a star without a proper motion,
    unless `motionless`.
    """
    spelt = {written: canonical(written, catalogue.prefix) for written in set(identifiers)}
    told = {"catalogue": catalogue.id, "names": list(set(spelt.values()))}
    rows = connection.execute(_IDENTIFY, told).all()
    candidates = defaultdict(list)
    for row, (name, _, asked, steps) in enumerate(rows):
        if name == asked or prefix_of(name) != prefix_of(asked):  # HIP 1 is never HIP 2
            candidates[asked].append((steps, row))
    stars = _stars(rows)
    will_do = stars.has_motion | motionless
    chosen = {}
    for asked, found in candidates.items():
        (steps, row), *others = sorted(found)
        if will_do[row] and not (others and others[0][0] == steps):
            chosen[asked] = row
    taken = np.array([chosen.get(spelt[written], -1) for written in identifiers], int)
    return stars.take(taken[taken >= 0]), taken >= 0


def _stars(rows: Sequence[Any]) -> Stars:
    packed = np.frombuffer(b"".join(row[1] for row in rows), ">f8")
    numbers = packed.astype(float).reshape(-1, len(NUMBERS))
    values, errors, correlations = np.split(numbers, [len(VALUES), -len(CORRELATIONS)], axis=1)
    return Stars(
        id=np.array([row[0] for row in rows], str),
        covariance=covariance_of(errors, correlations),
        **dict(zip(VALUES, values.T, strict=True)),
    )
