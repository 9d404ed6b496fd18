"""Tables of star-catalogue biases: `bias.dat` of Eggl et al. 2020."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, insert, select

from archive.base import text
from archive.base.errors import BadFileError, FrametieError, Problem
from archive.base.units import YEAR_D
from archive.db.bulk import among, copy_rows
from archive.db.sources import add_source, lock_for_writing
from archive.formats.mpc.mpc_codes import CATALOGUES
from archive.schema.reference import bias_table, bias_tile

Order = Literal["ring", "nested"]

# JPL tabulates these, but its file says that it does not debias them (Eggl et al. 2020).
LEFT_ALONE = ("Gaia1", "ACT", "Tyc2", "UCAC5")

NUMBERS_EACH = 4
LARGEST_BIAS = 1e4  # in arcseconds or mas/yr; also keeps out NaN


class BiasTable(NamedTuple):
    id: int
    name: str
    source_id: int
    nside: int
    catalogues: list[str]


def get_biases(connection: Connection, name: str) -> BiasTable:
    row = connection.execute(select(bias_table).where(bias_table.c.name == name)).first()
    if row is None:
        raise FrametieError(f"No table of biases is called {name!r}: see `frametie biases add`.")
    return BiasTable(*row)


def biases_mas(
    connection: Connection,
    table: BiasTable,
    catalogue: NDArray[np.integer],
    ra: NDArray[np.floating],
    dec: NDArray[np.floating],
    days: NDArray[np.floating],
) -> NDArray[np.floating]:
    """East and north, (n, 2), for indices into `table.catalogues`, radians, and days from J2000."""
    tiles, place = np.unique(_tile_at(ra, dec, table.nside, "ring"), return_inverse=True)
    wanted = (bias_tile.c.bias_table_id == table.id) & among(bias_tile.c.ring, tiles.tolist())
    rows = connection.scalars(
        select(bias_tile.c.biases).where(wanted).order_by(bias_tile.c.ring)
    ).all()
    own = np.reshape(rows, (len(tiles), len(table.catalogues), NUMBERS_EACH))[place, catalogue]
    return 1000 * own[:, :2] + own[:, 2:] * days[:, None] / YEAR_D


def load_biases(connection: Connection, path: Path, name: str, order: Order | None) -> BiasTable:
    """Load a file in the caller's transaction, which must be rolled back if this raises."""
    with text.open_content(path) as content:
        nside = _nside(sum(1 for _ in _data_lines(content)), path)
        order = order or _order_of(path.with_name("tiles.dat"), nside)
        source_id, _ = add_source(connection, content, path.name, "biases", {"order": order})
        lock_for_writing(connection)
        earlier = connection.scalar(select(bias_table.c.source_id).where(bias_table.c.name == name))
        if earlier not in (None, source_id):
            raise FrametieError(f"Another table of biases is called {name}: choose a new --name.")
        if earlier is None:
            catalogues = _catalogues(content, path)
            row = {"name": name, "source_id": source_id, "nside": nside, "catalogues": catalogues}
            table_id = connection.scalar(insert(bias_table).returning(bias_table.c.id), row)
            tiles = zip(
                _ring_numbers(nside, order), _rows(content, path, len(catalogues)), strict=True
            )
            copy_rows(
                connection,
                bias_tile,
                ["bias_table_id", "ring", "biases"],
                ((table_id, *t) for t in tiles),
            )
    return get_biases(connection, name)


def _data_lines(content: IO[bytes]) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.lines(content), start=1):
        if line.strip() and not line.lstrip().startswith(("!", "#")):
            yield number, line


def _nside(tiles: int, path: Path) -> int:
    nside = round((tiles / 12) ** 0.5)
    if nside < 1 or 12 * nside**2 != tiles or nside & (nside - 1):
        raise FrametieError(
            f"{path} has {tiles:,} rows, which is not a whole HEALPix map: is it cut short?"
        )
    return nside


def _catalogues(content: IO[bytes], path: Path) -> list[str]:
    """From the header line that has one MPC letter for each four columns."""
    first, line = next(_data_lines(content))
    count = len(line.split()) // NUMBERS_EACH
    for header in islice(text.lines(content), first - 1):
        letters = re.split("[!:=]", header)[-1].replace(",", " ").split()
        if letters and len(letters) == count and all(letter in CATALOGUES for letter in letters):
            if letters[-1] == "W" and "Y" not in letters:  # UCAC5's label until March 2023
                letters[-1] = "Y"
            return [CATALOGUES[letter] for letter in letters]
    raise FrametieError(
        f"{path}: no header line names its {count} catalogues by the MPC's letters."
    )


def _rows(content: IO[bytes], path: Path, catalogues: int) -> Iterator[list[float]]:
    for number, line in _data_lines(content):
        try:
            values = list(map(float, line.split()))
        except ValueError:
            values = []
        if (
            len(values) != NUMBERS_EACH * catalogues
            or not sum(map(abs, values)) < LARGEST_BIAS * catalogues
        ):
            cause = f"the row is not {NUMBERS_EACH} biases for each of {catalogues} catalogues"
            raise BadFileError(str(path), [Problem(number, cause, text.quotable(line))])
        yield values


def _order_of(path: Path, nside: int) -> Order:
    """From the centres of the first tiles, which `tiles.dat` gives in radians."""
    if not path.exists():
        raise FrametieError(
            f"Programs disagree on the order of the tiles, and there is no {path} to tell it. "
            "Put that file there, or give --order ring or --order nested. "
            "JPL's debias_2018 is in ring order."
        )
    with text.open_content(path) as content:
        rows = [line.split()[-2:] for _, line in islice(_data_lines(content), 12)]
    orders: tuple[Order, Order] = ("ring", "nested")
    for order in orders:
        with suppress(ValueError, TypeError):
            ra, dec = np.array(rows, dtype=float).T
            if np.array_equal(_tile_at(ra, dec, nside, order), np.arange(12)):
                return order
    raise FrametieError(f"{path} is not the tiles of nside {nside} in either order; give --order.")


def _tile_at(ra: NDArray[np.floating], dec: NDArray[np.floating], nside: int, order: Order) -> Any:
    from astropy import units
    from astropy_healpix import lonlat_to_healpix

    return lonlat_to_healpix(ra * units.rad, dec * units.rad, nside, order=order)


def _ring_numbers(nside: int, order: Order) -> Iterable[int]:
    from astropy_healpix import HEALPix

    tiles = np.arange(12 * nside**2)
    return (tiles if order == "ring" else HEALPix(nside).nested_to_ring(tiles)).tolist()
