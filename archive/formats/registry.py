"""The formats that can be read, and which of them a file is in."""

import re
from collections import abc
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import IO, NamedTuple, cast

from archive.base import text
from archive.base.errors import FrametieError
from archive.base.limits import within_problems
from archive.base.record import Reading
from archive.base.record_columns import BulkReading
from archive.formats import gaia, hipparcos, native, separations, tables
from archive.formats.curated import ades_names, layout, reader
from archive.formats.curated.mapping import Mapping, mapping_of
from archive.formats.mpc import ades, obs80, replies, rwo
from archive.formats.options import ReadOptions, flag_of
from archive.formats.plate_columns import is_plate_sheet
from archive.formats.radar import jpl
from archive.formats.vocabulary import measures
from archive.formats.vocabulary.account import Account

LINES_SAMPLED = 1000
BY_COLUMNS_BYTES = 3_000_000  # a smaller file is read by lines before PyArrow could be imported
MPC_REPLY, JPL_RADAR = "mpc-json", "jpl-radar"
MAY_HAVE_LABELS = ("obs80", "ades", MPC_REPLY)  # an observer's, to which --body gives a body
GAIA_UNITS = {"ra": "deg", "dec": "deg", "position_angle_scan": "deg"}
GAIA_UNITS |= {f"{x}_error_{y}": "mas" for x in ("ra", "dec") for y in ("random", "systematic")}
GAIA_UNITS |= dict.fromkeys((*gaia.BARYCENTRIC, *gaia.GEOCENTRIC), "au")
DELIMITER = re.compile(r"[,;\t|]")
ADES_XML = re.compile(r"\s*(<[?!].*)?<ades\b", re.S)
SBDB = re.compile(r'\s*\{.*"(signature|fields|orbit)"\s*:', re.S)
MPCORB = re.compile(r".{20}[I-L]\d\d[1-9A-C][1-9A-V] +\d+\.\d{5} +\d+\.\d{5} ")  # epoch, M, ω


class LineFormat(NamedTuple):
    title: str
    signature: re.Pattern[str]  # loose: it matches this format's lines even when they are bad
    read: Callable[[Iterable[str]], Reading]


class TableFormat(NamedTuple):
    title: str
    is_header: Callable[[list[str]], bool]
    read: Callable[[tables.Table], BulkReading]


class Context(NamedTuple):
    """What a reader of tables is given beside the table."""

    mapping: Mapping
    account: Account  # which it fills in
    longitudes_deg: abc.Mapping[str, float]  # east, by station
    by_columns: bool = False  # whether records may come as `RecordColumns`


LINE_FORMATS = {
    "obs80": LineFormat("MPC 80 columns", obs80.SIGNATURE, obs80.read),
    "rwo": LineFormat("OrbFit", rwo.SIGNATURE, rwo.read),
    JPL_RADAR: LineFormat("JPL's radar, as JSON or with tabs", jpl.TEXT_SIGNATURE, jpl.read_text),
    "solar_ha": LineFormat(
        "Hipparcos abscissae", hipparcos.ABSCISSA_SIGNATURE, hipparcos.read_abscissae
    ),
    "solar_t": LineFormat("Tycho positions", hipparcos.TYCHO_SIGNATURE, hipparcos.read_tycho),
}

FORMATS = (*LINE_FORMATS, MPC_REPLY, "frametie", "gaia", "ades", "separations", "table")


def _table_formats(context: Context) -> dict[str, TableFormat]:
    """The most particular first, since a curator's table needs only an RA and a Dec."""
    mapping, account, longitudes_deg, by_columns = context
    told = mapping, account, longitudes_deg

    def read_ades(table: tables.Table) -> Reading:
        measures.take_units_row(table)
        ades_names.to_standard_units(table, account)
        return ades.read_rows(table, mapping.body)

    def read_gaia(table: tables.Table) -> BulkReading:
        known = {name: GAIA_UNITS.get(name.lower(), "") for name in table.columns}
        measures.in_units(table, {name: unit for name, unit in known.items() if unit})
        if not by_columns:
            return gaia.read_rows(table)
        from archive.formats import gaia_columns

        return gaia_columns.read_rows(table)

    return {
        "frametie": TableFormat("frametie's own export", native.is_header, native.read_rows),
        "gaia": TableFormat("Gaia sso_observation", gaia.is_header, read_gaia),
        "ades": TableFormat("ADES as XML, PSV or a table", ades.is_header, read_ades),
        "separations": TableFormat(
            "of two bodies", separations.is_header, lambda t: separations.read_rows(t, *told)
        ),
        "table": TableFormat(
            "a curator's own",
            partial(layout.is_header, mapping=mapping),
            lambda table: reader.read_rows(table, *told),
        ),
    }


def read(
    content: IO[bytes],
    name: str,
    options: ReadOptions,
    account: Account | None = None,
    longitudes_deg: abc.Mapping[str, float] | None = None,
) -> tuple[str, Reading]:
    """The name of a file's format, and its reading. `name` is only for messages.

    The reading rewinds `content` when it is first advanced, so the stream is free until then.
    A reading of a table fills in `account`, and needs `longitudes_deg` for local times.
    """
    account = Account() if account is None else account
    context = Context(mapping_of(options), account, longitudes_deg or {})
    return cast(tuple[str, Reading], _read(content, name, options, context))


def read_in_bulk(
    content: IO[bytes],
    name: str,
    options: ReadOptions,
    account: Account,
    longitudes_deg: abc.Mapping[str, float],
) -> tuple[str, BulkReading]:
    """As `read`, but a large file of 80 columns or of Gaia's gives most records in columns."""
    is_large = text.size_of(content) >= BY_COLUMNS_BYTES
    context = Context(mapping_of(options), account, longitudes_deg, is_large)
    return _read(content, name, options, context)


def _read(
    content: IO[bytes], name: str, options: ReadOptions, context: Context
) -> tuple[str, BulkReading]:
    text.refuse_endless_line(content, name)
    mapping = context.mapping
    wanted = options.format or ("table" if options.mapping or options.columns else None)
    if wanted is not None and wanted not in FORMATS:
        raise FrametieError(f"There is no format {wanted!r}. The formats are {_listed(context)}.")
    format, reading = _open(content, name, wanted, options, context)
    content.seek(0)
    told = mapping.model_dump(exclude_defaults=True)
    if format in MAY_HAVE_LABELS and not options.mapping:
        told.pop("body", None)
    if told and format not in ("table", "separations"):
        flags = ["--mapping"] if options.mapping else list(map(flag_of, told))
        raise FrametieError(
            f"{name} is in the format {format}, which takes no {' or '.join(flags)}. "
            "If it is a table of your own, add --format table."
        )
    return format, within_problems(reading, name)


def _open(
    content: IO[bytes], name: str, wanted: str | None, options: ReadOptions, context: Context
) -> tuple[str, BulkReading]:
    lines, mapping = partial(text.lines, content, options.encoding), context.mapping
    is_text = tables.container_of(content) == "text"
    sample = list(islice(lines(), LINES_SAMPLED)) if is_text else []

    def by_lines(format: str) -> tuple[str, BulkReading]:
        if format != "obs80":
            return format, LINE_FORMATS[format].read(lines())
        if not context.by_columns:
            return format, obs80.read(lines(), mapping.body)
        from archive.formats.mpc import obs80_columns

        return format, obs80_columns.read(lines(), mapping.body)

    if wanted in (None, JPL_RADAR) and is_text and jpl.is_json(content):
        return JPL_RADAR, jpl.read_json(content)
    if wanted in LINE_FORMATS:
        return by_lines(wanted)
    if wanted == MPC_REPLY or (not wanted and replies.SIGNATURE.match("\n".join(sample[:200]))):
        return MPC_REPLY, replies.read(content, name, mapping.body)
    if wanted in (None, "ades"):
        if ADES_XML.match("\n".join(sample[:50])):
            return "ades", _from_the_start(content, partial(ades.read_xml, body=mapping.body))
        if any("|" in line and ades.is_header(_psv_cells(line)) for line in sample):
            return "ades", ades.read_psv(lines(), mapping.body)
    likeliest = None if wanted else _line_format(sample, name)
    if likeliest and not any(map(DELIMITER.search, _resembling(sample, likeliest))):
        return by_lines(likeliest)
    try:
        return _open_table(content, name, wanted, options, context)
    except tables.NoHeaderError as error:
        if likeliest:
            return by_lines(likeliest)
        if is_text and len(sample) < LINES_SAMPLED and not any(map(str.strip, sample)):
            raise FrametieError(f"{name} is empty.") from None
        if wanted:
            raise
        raise FrametieError(
            f"{name} is in no format that can be read. {error.hint}".strip()
            + " A table of your own needs a right ascension and a declination: name them with "
            "--column ra=NAME --column dec=NAME, or in a --mapping file. Hour angles, polar "
            "distances and ecliptic or galactic coordinates must be converted first. For any other "
            "file, name its format with --format to see what is wrong with each line: "
            f"{_listed(context)}."
        ) from None


def _open_table(
    content: IO[bytes], name: str, wanted: str | None, options: ReadOptions, context: Context
) -> tuple[str, BulkReading]:
    formats = {key: kind for key, kind in _table_formats(context).items() if wanted in (None, key)}

    def format_of(columns: list[str]) -> str:
        has_names = sum(any(map(str.isalpha, column)) for column in columns) > 1
        return next((key for key in formats if has_names and formats[key].is_header(columns)), "")

    opened = partial(
        tables.read_table,
        content,
        name,
        lambda columns: bool(format_of(columns)) or is_plate_sheet(columns),
        encoding=options.encoding,
        sheet=options.sheet,
    )
    table = opened()
    if is_plate_sheet(table.columns):
        raise FrametieError(
            f"{name} is a sheet of plates, to be reduced. Load it with: frametie plates add {name}"
        )
    format = format_of(table.columns)
    if format == "ades":
        measures.take_units_row(table)
        format = "ades" if ades_names.is_standard(table) else "table"
        table = opened()  # its first rows have been read
    if format == "table" and ades.is_header(table.columns):
        ades_names.assume_units(table)
    read = _table_formats(context)[format].read
    return format, _from_the_start(content, lambda _: read(table))


def _line_format(sample: list[str], name: str) -> str | None:
    """The format that most lines resemble, so that a few bad ones cannot hide it."""
    votes = {format: len(_resembling(sample, format)) for format in LINE_FORMATS}
    best = max(votes, key=votes.__getitem__)
    is_photometry = [bool(hipparcos.PHOTOMETRY_SIGNATURE.match(line)) for line in sample]
    if sum(is_photometry) > votes[best] and is_photometry[0]:  # a table would have a header
        raise FrametieError(
            f"{name} is Hipparcos photometry (solar_hp), which holds no positions. "
            "The astrometry is in solar_ha.dat and solar_t.dat."
        )
    if SBDB.match("\n".join(sample[:20])) or any(map(MPCORB.match, sample)):
        raise FrametieError(
            f"{name} holds orbits, not observations. Load it with: frametie orbits add {name}"
        )
    return best if votes[best] else None


def _resembling(sample: list[str], format: str) -> list[str]:
    return [line for line in sample if LINE_FORMATS[format].signature.match(line)]


def _psv_cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.split("|")]


def _from_the_start(content: IO[bytes], read: Callable[[IO[bytes]], BulkReading]) -> BulkReading:
    content.seek(0)
    yield from read(content)


def _listed(context: Context) -> str:
    formats = LINE_FORMATS | _table_formats(context)
    return ", ".join(f"{name} ({format.title})" for name, format in formats.items())
