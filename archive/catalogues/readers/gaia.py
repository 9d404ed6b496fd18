"""Extracts of Gaia's catalogue, with the column names of its own archive or of VizieR."""

import re
from collections.abc import Iterable
from typing import IO

from archive.base.errors import FrametieError
from archive.base.record import Skipped
from archive.catalogues.readers import declared
from archive.catalogues.readers.mapped import StarParser
from archive.catalogues.readers.mapping import COLUMN_KEYS, MEASURES, StarMapping, units_of
from archive.catalogues.readers.rows import StarRow, StarRows
from archive.formats import tables
from archive.formats.vocabulary import measures
from archive.formats.vocabulary.account import Account
from archive.schema.catalogues import CORRELATIONS

RELEASES = {2015.0: "Gaia DR1", 2015.5: "Gaia DR2", 2016.0: "Gaia DR3", 2017.5: "Gaia DR4"}
# What gives a release away: VizieR's number for it, its name, or its epoch in a description.
SIGNS = {
    2015.0: r"I/337\b|gaia ?dr1|Ep(och)?=2015(\.0)?(?![.\d])",
    2015.5: r"I/345\b|gaia ?dr2|^DR2Name|Ep(och)?=2015\.5",
    2016.0: r"I/35[05]\b|gaia ?e?dr3|^E?DR3Name|Ep(och)?=2016",
    2017.5: r"gaia ?dr4|^DR4Name|Ep(och)?=2017\.5",
}
USUAL_EPOCH = 2016.0

ARCHIVE = {key: key.replace("pm_", "pm") for key in COLUMN_KEYS if "epoch" not in key}
ARCHIVE |= {"id": "source_id", "epoch": "ref_epoch", "mag": "phot_g_mean_mag"}
_SHORT = {"ra": "RA", "dec": "DE", "parallax": "Plx", "pm_ra": "pmRA", "pm_dec": "pmDE"}
_PLACED = _SHORT | {"ra": "RA_ICRS", "dec": "DE_ICRS"}
VIZIER = (
    {"id": "Source", "epoch": "Epoch", "mag": "Gmag", "radial_velocity": "RV"}
    | _PLACED
    | {f"{key}_error": f"e_{name}" for key, name in _PLACED.items()}
    | {
        f"{one}_{other}_corr": f"{_SHORT[one]}{_SHORT[other]}cor"
        for one in _SHORT
        for other in _SHORT
        if f"{one}_{other}_corr" in CORRELATIONS
    }
)


class NotGaiaError(FrametieError):
    """The file has no table with Gaia's columns."""


def read_gaia(content: IO[bytes], file: str, encoding: str | None, account: Account) -> StarRows:
    """A `source_id` holds for one release only, which the epoch tells."""
    try:
        table = tables.read_table(content, file, lambda c: bool(_columns(c)), encoding=encoding)
    except tables.NoHeaderError as error:
        raise NotGaiaError(
            f"it lacks source_id, ra and dec, or Source, RA_ICRS and DE_ICRS. {error.hint}".strip()
        ) from None
    measures.take_units_row(table)
    columns = _columns(table.columns)
    epoch = None if "epoch" in columns else _epoch_of(table, columns["id"], account)
    given = {"frame": "ICRS", "columns": columns, "epoch": epoch}
    customs = {key: units_of(key)[0] for key in MEASURES}
    mapping = StarMapping.from_mapping(given, "a Gaia extract")
    mapping = declared.with_declared_units(table, mapping, customs)
    if doubts := declared.doubts_about_places(table, mapping):
        raise FrametieError(f"{file} has Gaia's columns, but {doubts[0]}. Give a --mapping.")
    declared.account_for(table, mapping, account)
    account.frame = "ICRS, as in Gaia" + f", at the epoch {epoch}" * bool(epoch)
    parsers = {year: StarParser(mapping, release) for year, release in RELEASES.items()}

    def parse(line: int, cells: dict[str, str]) -> StarRow | Skipped:
        year = epoch or tables.number(cells[columns["epoch"]], columns["epoch"])
        if year not in parsers:
            raise ValueError(f"the epoch {year} is that of no Gaia release")
        if re.search(
            r"\d[ ,.]\d{3}\b", written := cells[columns["id"]].removeprefix(RELEASES[year])
        ):
            raise ValueError(f"the identifier {written.strip()!r} has marks between its digits")
        return parsers[year](line, cells)

    return tables.parse_rows(table, parse)


def _columns(header: Iterable[str]) -> dict[str, str]:
    """By key. There are none unless the identifier and the place are among them."""
    for names in (ARCHIVE, VIZIER):
        found = tables.find_columns(header, {key: [name] for key, name in names.items()})
        if found.keys() >= {"id", "ra", "dec"}:
            return found
    return {}


def _epoch_of(table: tables.Table, id_column: str, account: Account) -> float:
    """Of a table with no column of epochs. VizieR leaves that out unless it is asked."""
    cells = [cell for row in measures.first_rows(table, 1) for cell in row.cells.values()]
    said = [*table.columns, *table.comments, *table.metadata.values(), *cells]
    said += table.descriptions.values()
    years = [y for y, sign in SIGNS.items() if any(re.search(sign, s[:500], re.I) for s in said)]
    if len(years) == 1:
        return years[0]
    doubt = f"{table.name} does not say which release of Gaia it is of"
    if years or tables.loose(id_column) != "source":
        raise FrametieError(f"{doubt}. Add the column ref_epoch, or give a --mapping.")
    account.warn(
        f"The file does not say which release of Gaia it is of, and was read as "
        f"{RELEASES[USUAL_EPOCH]}, at the epoch {USUAL_EPOCH}. If it is another, add a column "
        "Epoch, which is 2015.5 for DR2."
    )
    return USUAL_EPOCH
