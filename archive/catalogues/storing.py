"""Putting stars in the archive as a catalogue, which then never changes."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, insert, select

from archive.base.errors import FrametieError, name_some
from archive.catalogues.healpix import pixels
from archive.catalogues.identifiers import as_prefix, canonical, prefix_of
from archive.catalogues.lookup import NUMBERS, VALUES, Catalogue, get_catalogue, list_catalogues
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
) -> tuple[Catalogue, bool]:
    """Store a catalogue if it is new, accept it if it is the same, and else refuse it.

    Returns it, and whether it is new. The first star's prefix, or else the name, is the prefix
    of bare identifiers. `aliases` are pairs of canonical identifiers: a star's, and another.
    """
    name = _checked(name)
    if not len(stars):
        raise FrametieError(f"The catalogue {name} would have no stars.")
    prefix = prefix_of(canonical(str(stars.id[0]))) or as_prefix(name)
    ids = [canonical(written, prefix) for written in stars.id.tolist()]
    if twice := [each for each, count in Counter(ids).items() if count > 1]:
        raise FrametieError(f"The catalogue {name} would have twice: {name_some(twice)}.")
    values = [getattr(stars, column) for column in VALUES]
    numbers = np.column_stack([*values, *errors_and_correlations(stars.covariance)])
    sha256 = _digest(frame, ids, numbers)

    lock_for_writing(connection)
    for known in list_catalogues(connection):
        if known.name.casefold() == name.casefold():
            stored = select(catalogue.c.sha256).where(catalogue.c.id == known.id)
            if connection.scalar(stored) == sha256:
                return known, False
            raise FrametieError(
                f"There is already a catalogue {known.name}, with other stars or another frame. "
                "A catalogue never changes: give this one another name."
            )
    new = insert(catalogue).values(
        name=name,
        frame=frame,
        prefix=prefix,
        stars=len(ids),
        fastest_mas_yr=float(np.nan_to_num(stars.speed_mas_yr).max()),
        sha256=sha256,
        simulated=simulated,
        note=note,
        added_by=current_user(),
    )
    key = connection.execute(new.returning(catalogue.c.id)).scalar_one()
    columns = ("catalogue_id", "id", "healpix", *NUMBERS)
    copy_rows(connection, star, columns, _rows(key, ids, stars, numbers), {"id": "text"})
    # A name that two stars carry, as a double's components do, tells neither from the other.
    carriers = Counter(other for _, other in set(aliases))
    rows = ((key, own, other) for own, other in sorted(set(aliases)) if carriers[other] == 1)
    as_text = {"star": "text", "other": "text"}
    copy_rows(connection, cross_id, ("catalogue_id", "star", "other"), rows, as_text)
    analyse(connection, star, cross_id)
    return get_catalogue(connection, name), True


def _checked(name: str) -> str:
    name = name.strip()
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
        raise FrametieError(f"A catalogue's name needs 1 to {LONGEST_NAME} printable characters.")
    return name


def _digest(frame: str, ids: list[str], numbers: Floats) -> str:
    """The same for the same stars in any order."""
    order = sorted(range(len(ids)), key=ids.__getitem__)
    sha256 = hashlib.sha256("\n".join([frame, *(ids[row] for row in order)]).encode())
    sha256.update(np.nan_to_num(numbers[order], copy=False, nan=np.inf).data)
    return sha256.hexdigest()


def _rows(key: int, ids: list[str], stars: Stars, numbers: Floats) -> Iterator[tuple[Any, ...]]:
    """In order of pixel, so that a cone's stars lie together on the disk."""
    healpix = pixels(stars.directions)
    order = np.argsort(healpix, kind="stable")
    for rows in np.array_split(order, len(order) // ROWS_AT_ONCE + 1):
        cells = numbers[rows].astype(object)
        cells[np.isnan(numbers[rows])] = None
        for row, pixel, values in zip(rows, healpix[rows].tolist(), cells.tolist(), strict=True):
            yield key, ids[row], pixel, *values
