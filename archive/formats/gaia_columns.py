"""Gaia's `sso_observation`, read many rows at a time from CSV or Parquet."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from archive.base.record import Record, Skipped
from archive.base.record_columns import BulkReading, RecordColumns, as_cell
from archive.base.units import DAY_S
from archive.formats import gaia
from archive.formats.columnwise import Mask, by_value
from archive.formats.containers.table import Batch, Table, Wanted
from archive.formats.tables import parse_each

PLACE = ("ra", "dec", *gaia.GEOCENTRIC)
BODY = ("number_mp", "denomination")
FLAGS = (*gaia.SPARE[1:], "is_rejected")
TEXTS = ("epoch", "observation_id", "transit_id", *BODY, *FLAGS)
REQUIRED = {"epoch", "number_mp", "observation_id", *PLACE}

DAYS = r"^\d{4}(\.\d*)?$"
IDENTIFIER = r"^(\d{1,18}|[1-8]\d{18})$"  # it fits 63 bits

Floats = NDArray[np.float64]


def read_rows(table: Table) -> BulkReading:
    """What `gaia.read_rows` gives, with most of the records in columns."""
    written = {column.lower(): column for column in table.columns}
    if not (table.batches and len(written) == len(table.columns) and written.keys() >= REQUIRED):
        yield from gaia.read_rows(table)
        return
    numbers = [written[name] for name in (*PLACE, *gaia.OPTIONAL) if name in written]
    texts = [written[name] for name in TEXTS if name in written]
    release = gaia.release_of(set(written))
    parse = partial(gaia.record_of, release, gaia.GEOCENTRIC)
    for item in table.batches(Wanted(numbers, texts)):
        if isinstance(item, Batch):
            yield from _read_batch(item, release, parse)
        else:
            yield from parse_each([item], parse)


def _read_batch(batch: Batch, release: str, parse: Callable[..., Record | Skipped]) -> BulkReading:
    cells = {name.lower(): values for name, values in batch.columns.items()}
    size = len(cells["epoch"])
    columns: dict[str, Any] = {"line": batch.first_line + np.arange(size), "lines": 1}
    columns |= {"station": gaia.STATION, "technique": "gaia", "kind": "position"}
    columns |= {"time_scale": "TCB", "bending": "full", "consortium": release}
    regular = np.ones(size, bool)
    for read in (_body, _time, _measurement, _bookkeeping):
        values, is_read = read(cells)
        columns |= values
        regular &= is_read

    left = np.flatnonzero(~regular).tolist()
    others = list(parse_each(batch.rows(left), parse)) if left else []
    yield from (item for item in others if not isinstance(item, Record))
    among = [item for item in others if isinstance(item, Record)]
    if records := RecordColumns.of(size, columns).where(regular).joined(among):
        yield records


def _by_value(
    cells: dict[str, Any], keys: tuple[str, ...], read: Callable[..., Any], names: list[str]
) -> tuple[dict[str, Any], Mask]:
    """`read` is given the cells of `keys` as the reader by lines has them."""
    present = [key for key in keys if key in cells]

    def read_values(*values: str | None) -> Any:
        if any(value and (value != value.strip() or "," in value) for value in values):
            raise ValueError("a row's cell is trimmed, and may lose a decimal comma")
        return read(gaia.given({k: v or "" for k, v in zip(present, values, strict=False)}))

    nothing = [pa.nulls(len(cells["epoch"]), pa.string())]
    return by_value([cells[key] for key in present] or nothing, read_values, names)


def _body(cells: dict[str, Any]) -> tuple[dict[str, Any], Mask]:
    values, _ = _by_value(cells, BODY, lambda row: [gaia.designation_of(row)], ["designation"])
    return values, np.asarray(values["designation"].is_valid())


def _time(cells: dict[str, Any]) -> tuple[dict[str, Any], Mask]:
    epoch, regular = _parsed(cells["epoch"], DAYS, pa.float64())
    low, high = gaia.NEEDED["epoch"]
    days, fraction = np.divmod(epoch, 1)
    values = {"mjd": gaia.EPOCH_ZERO_MJD + days.astype(np.int64), "seconds": fraction * DAY_S}
    return values | {"obs_time": cells["epoch"]}, regular & (epoch >= low) & (epoch <= high)


def _measurement(cells: dict[str, Any]) -> tuple[dict[str, Any], Mask]:
    regular = np.ones(len(cells["epoch"]), bool)
    found: dict[str, Floats] = dict.fromkeys(gaia.OPTIONAL, np.full(len(regular), np.nan))
    for name in cells.keys() & {*PLACE, *gaia.OPTIONAL}:
        low, high = gaia.OPTIONAL.get(name) or gaia.NEEDED[name]
        values = cells[name].to_numpy(zero_copy_only=False)
        in_range = (values >= low) & (values <= high)
        regular &= in_range if name in PLACE else in_range | np.asarray(cells[name].is_null())
        found[name] = np.where(in_range, values, np.nan)

    def unless_zero(name: str) -> Floats:
        return np.where(found[name] == 0, np.nan, found[name])

    x_km, y_km, z_km = (found[name] * gaia.KM_PER_TCB_AU for name in gaia.GEOCENTRIC)
    numbers = {
        "ra_deg": found["ra"] % 360,
        "dec_deg": found["dec"],
        "rms_time_s": unless_zero("epoch_err") * DAY_S,
        "rms_ra_mas": unless_zero("ra_error_random"),
        "rms_dec_mas": unless_zero("dec_error_random"),
        "rms_corr": found["ra_dec_correlation_random"],
        "scan_angle_deg": found["position_angle_scan"] % 360,
        "sys_ra_mas": found["ra_error_systematic"],
        "sys_dec_mas": found["dec_error_systematic"],
        "sys_corr": found["ra_dec_correlation_systematic"],
        "mag": found["g_mag"],
        "observer_x_km": x_km,
        "observer_y_km": y_km,
        "observer_z_km": z_km,
    }
    columns = {name: pa.array(values, mask=np.isnan(values)) for name, values in numbers.items()}
    return columns | {"band": pc.if_else(columns["mag"].is_valid(), "G", None)}, regular


def _bookkeeping(cells: dict[str, Any]) -> tuple[dict[str, Any], Mask]:
    def flags(row: dict[str, str]) -> tuple[str | None, str]:
        """The caveat, and the JSON of `spare` from the end of its first value."""
        spare = as_cell({name: row[name] for name in gaia.SPARE if name in row})
        return "rejected" if gaia.is_doubted(row) else None, f'", {spare[1:]}' if spare else '"}'

    values, regular = _by_value(cells, FLAGS, flags, ["caveat", "spare"])
    start, rest = '{"observation_id": "', values["spare"].cast(pa.string())
    values["spare"] = pc.binary_join_element_wise(start, cells["observation_id"], rest, "")
    observation_id, is_read = _parsed(cells["observation_id"], IDENTIFIER, pa.int64())
    values["transit_id"] = observation_id // 10
    if "transit_id" in cells:
        values["transit_id"], has_transit = _parsed(cells["transit_id"], IDENTIFIER, pa.int64())
        is_read &= has_transit
    return values, regular & is_read


def _parsed(texts: Any, pattern: str, type: Any) -> tuple[NDArray[Any], Mask]:
    matches = pc.match_substring_regex(texts, pattern).fill_null(False)
    sound = pc.if_else(matches, texts, "0") if matches.false_count else texts
    return sound.cast(type).to_numpy(), np.array(matches)
