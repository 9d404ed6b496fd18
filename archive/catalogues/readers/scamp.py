"""Reference stars as SCAMP takes and saves them: a FITS or LDAC table with no names or frame.

The places are on the ICRS, as those of all the catalogues that SCAMP offers are.
"""

import math
from typing import IO

from archive.base.units import MAS_PER_DEG
from archive.catalogues.readers.rows import StarRow, StarRows, checked
from archive.formats import tables

COLUMNS = {
    "ra": ("XWIN_WORLD", "X_WORLD"),
    "dec": ("YWIN_WORLD", "Y_WORLD"),
    "year": ("OBSDATE",),
    "major": ("ERRAWIN_WORLD", "ERRA_WORLD"),
    "minor": ("ERRBWIN_WORLD", "ERRB_WORLD"),
    "pm_ra": ("PMALPHA_J2000",),
    "pm_dec": ("PMDELTA_J2000",),
    "pm_ra_error": ("PMALPHAERR_J2000",),
    "pm_dec_error": ("PMDELTAERR_J2000",),
    "mag": ("MAG",),
}
NEEDED = {"ra", "dec", "year"}


def read_scamp(content: IO[bytes], file: str) -> StarRows | None:
    """None if the file is no such table. A star is named by its place: "J 219.793766-9.960221"."""
    if tables.container_of(content) != "fits":
        return None
    try:
        table = tables.read_table(
            content, file, lambda names: tables.find_columns(names, COLUMNS).keys() >= NEEDED
        )
    except tables.NoHeaderError:
        return None
    written = tables.find_columns(table.columns, COLUMNS)

    def parse(line: int, cells: dict[str, str]) -> StarRow:
        def value(key: str, unknown: float = 0.0) -> float:
            if key in NEEDED:
                return tables.number(cells[written[key]], written[key])
            number = tables.optional_number(cells.get(written.get(key, ""), ""), key)
            return unknown if number is None else number

        ra_deg, dec_deg = value("ra"), value("dec")
        error_mas = math.hypot(value("major"), value("minor")) / math.sqrt(2) * MAS_PER_DEG
        row = StarRow(
            line,
            f"J {ra_deg:.6f}{dec_deg:+.6f}",
            ra_deg,
            dec_deg,
            epoch_year=value("year"),
            motion=(value("pm_ra", math.nan), value("pm_dec", math.nan)),
            parallax_mas=0.0,
            mag=value("mag", math.nan),
            errors=(error_mas, error_mas, 0.0, value("pm_ra_error"), value("pm_dec_error")),
            correlations=[0.0] * 10,
        )
        return checked(row)

    return tables.parse_rows(table, parse)
