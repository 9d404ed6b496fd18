"""The tables `exposure` and `plate` of APPLAUSE, the German and Estonian plate archives.

The first has the times and the centres, and the second the site, the size and the scale. They
come as two files, or joined in one. The columns are those of its data releases 1 to 4.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from archive.base.errors import FrametieError, Problem
from archive.base.record import Skipped
from archive.formats import tables
from archive.formats.logbooks.published import filled, index, measure, warn_of_flags
from archive.formats.logbooks.rows import UNTIMED, Logbook, SheetRow
from archive.formats.tables import Table
from archive.formats.vocabulary.account import Account

ARCHIVE = "applause"
AS_THEY_ARE = {
    "plate_id": "plate",
    "exposure_num": "exposure",
    **dict.fromkeys(("ra_icrs", "raj2000"), "centre_ra"),
    **dict.fromkeys(("dec_icrs", "dej2000"), "centre_dec"),
    "exptime": "duration_s",
    **{name: name for name in ("telescope", "emulsion", "observer")},
    "ota_scale": "scale_arcsec_mm",
    "air_temperature": "temperature_c",
}
SIZES = {"plate_size1": "width_mm", "plate_size2": "height_mm"}  # in cm
# The weighted middle allows for the breaks in an exposure.
MIDDLES = ("ut_weighted", "ut_mid", "jd_weighted", "jd_mid")
SITE = ("site_longitude", "site_latitude")
OF_THEIR_DATABASE = ("timestamp_insert", "timestamp_update")  # they say nothing of a plate


def is_exposures(columns: Sequence[str]) -> bool:
    return {"plate_id", "exposure_num"} <= {*columns} and bool({*MIDDLES, "ut_start"} & {*columns})


def is_plates(columns: Sequence[str]) -> bool:
    return {"plate_id", "archive_id"} <= {*columns} and bool({*SITE, *SIZES} & {*columns})


def read(table: Table, companion: Table | None) -> Logbook:
    if companion and not is_exposures(table.columns):
        table, companion = companion, table
    if not is_exposures(table.columns):
        raise FrametieError(
            f"{table.name} is APPLAUSE's table of plates, which has no times. Give its table "
            "`exposure`, and this one after --companion."
        )
    if companion and not is_plates(companion.columns):
        raise FrametieError(f"{companion.name} is not APPLAUSE's table `plate`.")
    plates = index(companion, "plate_id") if companion else {}
    columns = list(dict.fromkeys([*table.columns, *(companion.columns if companion else ())]))
    account = Account(clock="UT, as APPLAUSE gives it", frame="ICRS")
    uses = AS_THEY_ARE | SIZES | dict.fromkeys(MIDDLES, "middle") | dict.fromkeys(SITE, "station")
    for column in (column for column in columns if column in uses):
        account.use(column, uses[column], "cm" if column in SIZES else None)
    account.leave_the_rest(columns)
    flags = Counter[str]()

    def row(line: int, written: dict[str, str]) -> SheetRow | Skipped:
        given = filled(written)
        given = next(iter(plates.get(given.get("plate_id", ""), [])), {}) | given
        flags.update(name for name in ("flag_time", "flag_coord") if name in given)
        return _row(line, given)

    def rows() -> Iterator[SheetRow | Problem | Skipped]:
        yield from tables.parse_rows(table, row)
        warn_of_flags(account, flags)

    return Logbook(rows(), account, {"archive": ARCHIVE, "clock": "UT"})


def _row(line: int, given: dict[str, str]) -> SheetRow | Skipped:
    cells = {key: given[name] for name, key in AS_THEY_ARE.items() if name in given}
    cells |= {key: measure(given[name], name, 10) for name, key in SIZES.items() if name in given}
    if middle := next((given[name] for name in MIDDLES if name in given), None):
        cells["middle"] = middle
    elif "ut_start" in given and "exptime" in given:
        cells["start"] = given["ut_start"]
    else:
        return Skipped(UNTIMED)
    site = None
    if given.keys() >= {*SITE}:
        longitude, latitude = SITE
        site = (
            tables.number(given[longitude], longitude, -360, 360),
            tables.number(given[latitude], latitude, -90, 90),
        )
    used = {*AS_THEY_ARE, *OF_THEIR_DATABASE}
    return SheetRow(line, cells, {k: v for k, v in given.items() if k not in used}, site)
