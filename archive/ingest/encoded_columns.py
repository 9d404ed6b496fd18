"""Records that came in columns, made ready for COPY."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from archive.base.record_columns import BETWEEN, RecordColumns, as_tuple
from archive.base.timescales import to_tt
from archive.db.arrow_copy import encode_columns
from archive.db.bulk import POSTGRES_EPOCH
from archive.schema.observations import observation

IN_SPACE = ("observer_x_km", "observer_y_km", "observer_z_km")
ON_EARTH = ("east_longitude_deg", "latitude_deg", "height_m")


class Encoded(NamedTuple):
    names: list[str]
    rows: bytes
    groups: set[tuple[str, ...]]  # the designations that each record gives to its body


def encoded_if_sound(
    source_id: int, records: RecordColumns, is_fixed: Mapping[str, bool]
) -> Encoded | None:
    """None if any record's station or time is in doubt. `is_fixed` is by station."""
    table = records.table
    columns = {name: table[name].combine_chunks() for name in table.column_names}
    columns = {name: values for name, values in columns.items() if values.null_count < len(table)}
    scales = columns["time_scale"].unique().to_pylist()
    if len(scales) > 1 or "called" in columns or not _are_placed(columns, is_fixed):
        return None
    try:
        tt = to_tt(columns["mjd"].to_numpy(), columns["seconds"].to_numpy(), scales[0])
    except ValueError:
        return None
    stored = {
        "source_id": pa.repeat(source_id, len(table)),
        "tt": pa.array((tt - POSTGRES_EPOCH).astype(np.int64)),
        **{name: values for name, values in columns.items() if name in observation.c},
    }
    named = [columns[name] for name in ("designation", "aliases") if name in columns]
    groups = pc.binary_join_element_wise(*named, BETWEEN, null_handling="skip").unique()
    rows = encode_columns(observation, stored)
    return Encoded(list(stored), rows, set(map(as_tuple, groups.to_pylist())))


def _are_placed(columns: Mapping[str, Any], is_fixed: Mapping[str, bool]) -> bool:
    """Whether every station is known, and is fixed unless its record gives a place."""
    stations = columns["station"]
    gives_place = np.zeros(len(stations), bool)
    for names in (IN_SPACE, ON_EARTH):
        if all(name in columns for name in names):
            gives_place |= np.all([np.asarray(columns[name].is_valid()) for name in names], axis=0)
    must_be_fixed = stations.filter(~gives_place).unique().to_pylist()
    if "transmitter" in columns:
        must_be_fixed += columns["transmitter"].drop_null().unique().to_pylist()
    are_known = all(code in is_fixed for code in stations.unique().to_pylist())
    return are_known and all(map(is_fixed.get, must_be_fixed))
