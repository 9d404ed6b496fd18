"""Putting stars in the archive as a catalogue. It may gain more, but a star never changes."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import Connection, insert, select, update

from archive.base.errors import FrametieError, name_some
from archive.catalogues.growing import not_among
from archive.catalogues.healpix import pixels
from archive.catalogues.identifiers import as_prefix, canonical, prefix_of
from archive.catalogues.lookup import (
    NUMBERS,
    VALUES,
    Catalogue,
    get_catalogue,
    list_catalogues,
    stars_called,
)
from archive.catalogues.stars import Floats, Stars, errors_and_correlations
from archive.db.bulk import analyse, copy_rows
from archive.db.sources import current_user, lock_for_writing
from archive.schema.catalogues import catalogue, cross_id, star

ROWS_AT_ONCE = 20_000
LONGEST_NAME = 60


def store_catalogue(
    connection: Connection,
    name: str,
    stars: Stars,
    frame: str = "ICRS",
    *,
    aliases: Sequence[tuple[str, str]] = (),
    simulated: bool = False,
    note: str = "",
    may_grow: bool = False,
) -> tuple[Catalogue, bool]:
    """Store a catalogue if it is new, accept it if it is the same, and else refuse it.

    One that `may_grow` adds its new stars to a stored one of the same kind. Returns it, and whether
    anything is new. The first star's prefix, or else the name, is the prefix of bare identifiers.
    `aliases` are pairs of canonical identifiers: a star's, and another.
    """
    name = _checked(name)
    if not len(stars):
        raise FrametieError(f"The catalogue {name} would have no stars.")
    prefix = prefix_of(canonical(str(stars.id[0]))) or as_prefix(name)
    ids = [canonical(written, prefix) for written in stars.id.tolist()]
    if twice := [each for each, count in Counter(ids).items() if count > 1]:
        raise FrametieError(f"The catalogue {name} would have twice: {name_some(twice)}.")
    stars = replace(stars, id=np.array(ids))
    sha256 = _digest(frame, stars)

    lock_for_writing(connection)
    if all(each.name.casefold() != name.casefold() for each in list_catalogues(connection)):
        new = insert(catalogue).values(
            name=name,
            frame=frame,
            prefix=prefix,
            stars=len(stars),
            fastest_mas_yr=_fastest_mas_yr(stars),
            sha256=sha256,
            simulated=simulated,
            note=note,
            added_by=current_user(),
        )
        _add(
            connection,
            connection.execute(new.returning(catalogue.c.id)).scalar_one(),
            stars,
            aliases,
        )
        return get_catalogue(connection, name), True

    known = get_catalogue(connection, name)
    stored = connection.scalar(select(catalogue.c.sha256).where(catalogue.c.id == known.id))
    if stored == sha256:
        return known, False
    if not may_grow or (known.frame, known.prefix, known.simulated, known.note) != (
        frame,
        prefix,
        simulated,
        note,
    ):
        raise FrametieError(_refusal(known, "stars of another kind or frame"))
    common = stars_called(connection, known, ids)
    stars = stars.take(not_among(stars, common, _refusal(known, "other values for {stars}")))
    if not len(stars):
        return known, False
    grown = update(catalogue).values(
        stars=known.stars + len(stars),
        fastest_mas_yr=max(known.fastest_mas_yr, _fastest_mas_yr(stars)),
        sha256=_digest(str(stored), stars),
    )
    connection.execute(grown.where(catalogue.c.id == known.id))
    added = set(stars.id.tolist())
    _add(connection, known.id, stars, [pair for pair in aliases if pair[0] in added])
    return get_catalogue(connection, name), True


def _refusal(known: Catalogue, having: str) -> str:
    return (
        f"There is already a catalogue {known.name}, with {having}. "
        "A stored star never changes: give this catalogue another name."
    )


def _fastest_mas_yr(stars: Stars) -> float:
    return float(np.nan_to_num(stars.speed_mas_yr).max())


def _numbers(stars: Stars) -> Floats:
    values = [getattr(stars, column) for column in VALUES]
    return np.column_stack([*values, *errors_and_correlations(stars.covariance)])


def _add(
    connection: Connection, key: int, stars: Stars, aliases: Sequence[tuple[str, str]]
) -> None:
    columns = ("catalogue_id", "id", "healpix", *NUMBERS)
    copy_rows(connection, star, columns, _rows(key, stars), {"id": "text"})
    # A name that two stars carry, as a double's components do, tells neither from the other.
    carriers = Counter(other for _, other in set(aliases))
    rows = ((key, own, other) for own, other in sorted(set(aliases)) if carriers[other] == 1)
    as_text = {"star": "text", "other": "text"}
    copy_rows(connection, cross_id, ("catalogue_id", "star", "other"), rows, as_text)
    analyse(connection, star, cross_id)


def _checked(name: str) -> str:
    name = name.strip()
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
        raise FrametieError(f"A catalogue's name needs 1 to {LONGEST_NAME} printable characters.")
    return name


def _digest(start: str, stars: Stars) -> str:
    """The same for the same stars in any order. It starts from their frame, or an earlier hash."""
    ids, numbers = stars.id.tolist(), _numbers(stars)
    order = sorted(range(len(ids)), key=ids.__getitem__)
    sha256 = hashlib.sha256("\n".join([start, *(ids[row] for row in order)]).encode())
    sha256.update(np.nan_to_num(numbers[order], copy=False, nan=np.inf).data)
    return sha256.hexdigest()


def _rows(key: int, stars: Stars) -> Iterator[tuple[Any, ...]]:
    """In order of pixel, so that a cone's stars lie together on the disk."""
    ids, numbers, healpix = stars.id.tolist(), _numbers(stars), pixels(stars.directions)
    order = np.argsort(healpix, kind="stable")
    for rows in np.array_split(order, len(order) // ROWS_AT_ONCE + 1):
        cells = numbers[rows].astype(object)
        cells[np.isnan(numbers[rows])] = None
        for row, pixel, values in zip(rows, healpix[rows].tolist(), cells.tolist(), strict=True):
            yield key, ids[row], pixel, *values
