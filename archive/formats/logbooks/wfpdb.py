"""The Wide-Field Plate Database (Tsvetkov et al. 1997; CDS catalogue VI/90).

It comes as the file `maindata`, in fixed columns; as a table under that file's labels; or as the
table `wfpdb.main` of the German Virtual Observatory. Centres are J2000, and a time is the start of
the plate's first exposure, in UT. None of them has a station or a scale, which `wfpdb.archives`
or a mapping must give.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from archive.base import text
from archive.base.errors import FrametieError, Problem
from archive.base.record import Skipped
from archive.base.units import J2000_JD, YEAR_D
from archive.formats import tables
from archive.formats.logbooks.published import filled, index, measure, warn_of_flags
from archive.formats.logbooks.rows import UNTIMED, Logbook, SheetRow
from archive.formats.tables import Row, Table
from archive.formats.vocabulary.account import Account

LINE = re.compile(r"[A-Z]{3}[\d ]{2}\d[A-Z ][\d ]{5}\d[A-Z ][\d ]{6}[-+ ][\d ]{6}.[\d ]{14}")
WIDTHS = {
    "IDobs": 3, "IDins": 3, "IDsuf1": 1, "IDno": 6, "IDsuf2": 1,
    "RAh": 2, "RAm": 2, "RAs": 2, "DE-": 1, "DEd": 2, "DEm": 2, "DEs": 2, "CCOD": 1,
    "DATEy": 4, "DATEm": 2, "DATEd": 2, "UTh": 2, "UTm": 2, "UTs": 2, "TCOD": 1,
    "OBJNAM": 20, "OBJTYP": 2, "METHOD": 2, "MULTEX": 2, "EXP": 6, "EMULS": 11, "FILT": 7,
    "SPEC": 2, "DIMx": 2, "DIMy": 2, "pointers": 5,
}  # fmt: skip
# For each of our columns, the ways in which it may be given.
SOURCES = {
    "archive": (("IDobs", "IDins", "IDsuf1"), ("instr_id",)),
    "plate": (("IDno", "IDsuf2"), ("wfpdbid",)),
    "centre_ra": (("RAh", "RAm", "RAs"), ("RAJ2000",), ("raj2000",)),
    "centre_dec": (("DE-", "DEd", "DEm", "DEs"), ("DEJ2000",), ("dej2000",)),
    "date": (("DATEy", "DATEm", "DATEd"), ("DATE",)),
    "start": (("UTh", "UTm", "UTs"), ("UT",), ("epoch",)),
    "duration_s": (("EXP",), ("exptime",)),
    "emulsion": (("EMULS",), ("emulsion",)),
    "observer": (("observer",),),
    "width_mm": (("DIMx",), ("xsize",)),
    "height_mm": (("DIMy",), ("ysize",)),
}
USES = {column: key for key, ways in SOURCES.items() for way in ways for column in way}
UNITS = {"EXP": ("min", 60), **dict.fromkeys(("DIMx", "DIMy", "xsize", "ysize"), ("cm", 10))}
FLAGS = ("CCOD", "TCOD", "coord_problem", "time_problem")
IDENTIFIER = re.compile(r"([A-Z]{3}) *(\d{1,3})([A-Z]?)[ _]*(\d{6}|(?<=[ _])\d+)([A-Z]?)")


def is_plates(columns: Sequence[str]) -> bool:
    return {"IDobs", "IDins", "IDno"} <= {*columns} or {"wfpdbid", "epoch"} <= {*columns}


def is_archives(columns: Sequence[str]) -> bool:
    return {"instr_id", "mpc_number"} <= {*columns}


def maindata(lines: Iterable[str], name: str) -> Table:
    def rows() -> Iterator[Row | Problem | Skipped]:
        for number, line in enumerate(lines, start=1):
            try:
                text.check_line(line)
                if line.strip() and not LINE.match(line.ljust(42)):
                    raise ValueError("the line is not in the columns of the WFPDB's maindata")
            except ValueError as cause:
                yield Problem(number, str(cause), text.quotable(line))
                continue
            cells, start = {}, 0
            for label, width in WIDTHS.items():
                cells[label], start = line[start : start + width].strip(), start + width
            yield Row(number, cells) if line.strip() else Skipped("blank")

    return Table(name, "text", list(WIDTHS), rows())


def read(table: Table, companion: Table | None) -> Logbook:
    if companion and not is_plates(table.columns):
        table, companion = companion, table
    if not is_plates(table.columns) or (companion and not is_archives(companion.columns)):
        raise FrametieError(
            "Give the WFPDB's table of plates, and its `archives` after --companion."
        )
    instruments = _instruments(companion) if companion else {}
    account = Account(clock="UT, as the WFPDB gives it", frame="J2000")
    for column in (column for column in table.columns if column in USES):
        account.use(column, USES[column], UNITS.get(column, (None,))[0])
    account.leave_the_rest(table.columns)
    flags, counts = Counter[str](), Counter[str]()

    def row(line: int, written: dict[str, str]) -> SheetRow | Skipped:
        given = filled(written)
        if (cells := _cells(given)) is None:
            return Skipped(UNTIMED)
        flags.update(name for name in FLAGS if name in given)
        counts["have several exposures, of which the first alone is listed"] += (
            given.get("MULTEX", "1").lstrip("0") > "1"
        )
        if "duration_s" not in cells:
            cells["middle"] = cells.pop("start")
            counts["have no exposure time, so that their start is taken for their middle"] += 1
        others = {name: cell for name, cell in given.items() if name not in USES or name in UNITS}
        return SheetRow(line, instruments.get(cells["archive"], {}) | cells, others)

    def rows() -> Iterator[SheetRow | Problem | Skipped]:
        yield from tables.parse_rows(table, row)
        warn_of_flags(account, flags)
        for what, count in (+counts).items():
            account.warn(f"plates that {what}: {count:,}.")

    return Logbook(rows(), account, {"clock": "UT"})


def _cells(given: dict[str, str]) -> dict[str, str] | None:
    cells = {}
    for key, ways in SOURCES.items():
        for way in ways:
            if parts := [given[column] for column in way if column in given]:
                unit = UNITS.get(way[0])
                cells[key] = measure(parts[0], way[0], unit[1]) if unit else " ".join(parts)
    cells["archive"], cells["plate"] = _identifier(given)
    if "RAh" in given and "RAm" not in given:  # an hour alone is no centre
        del cells["centre_ra"]
    if "DEd" in given:
        cells["centre_dec"] = re.sub(r"^([+-]) ", r"\1", cells["centre_dec"])
    if "centre_ra" not in cells or not any(map(str.isdigit, cells.get("centre_dec", ""))):
        cells = {key: cell for key, cell in cells.items() if not key.startswith("centre")}
    if "epoch" in given:
        tables.number(given["epoch"], "epoch", 1800, 2200)
        days = (Decimal(given["epoch"]) - 2000) * Decimal(YEAR_D)
        is_timed = len(given["epoch"].partition(".")[2]) >= 5  # of a year, to five minutes
        return cells | {"start": f"{Decimal(J2000_JD) + days:.6f}"} if is_timed else None
    return cells if {"DATEd", "UTm"} <= given.keys() or {"DATE", "UT"} <= given.keys() else None


def _identifier(given: dict[str, str]) -> tuple[str, str]:
    """POT015 000317 is plate 317 of the archive pot015."""
    observatory, aperture, suffix, number, letter = (given.get(k, "") for k in list(WIDTHS)[:5])
    written = given.get("wfpdbid") or f"{observatory}{aperture}{suffix} {number}{letter}"
    if not (match := IDENTIFIER.fullmatch(written)):
        raise ValueError(f"{written!r} is not the WFPDB's name of a plate, such as POT015 000317")
    return f"{match[1]}{match[2]:0>3}{match[3]}".lower(), f"{int(match[4])}{match[5]}"


def _instruments(archives: Table) -> dict[str, dict[str, str]]:
    """What all the rows of one instrument agree on: it may have stood at several sites."""
    wanted = {"station": "mpc_number", "scale_arcsec_mm": "scale", "telescope": "instr_name"}
    return {
        name.lower(): {
            key: rows[0][column]
            for key, column in wanted.items()
            if column in rows[0] and all(row.get(column) == rows[0][column] for row in rows)
        }
        for name, rows in index(archives, "instr_id").items()
    }
