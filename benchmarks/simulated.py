"""Putting simulated observations into an archive, faster than a file of them could be loaded."""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from sqlalchemy import Column, Connection, Integer, MetaData, Table, Text, insert, literal, select

from archive.base.timescales import Instants
from archive.db.bulk import POSTGRES_EPOCH, analyse, copy_arrays
from archive.db.sources import add_source
from archive.ingest.source_reports import OBSERVATIONS
from archive.schema.observations import observation
from archive.schema.sources import source_count
from solver.observing.observations import Observations


def begin_source(connection: Connection, name: str, **description: object) -> int:
    content = io.BytesIO(json.dumps({"simulated": True, **description}).encode())
    return add_source(connection, content, name, "simulation", simulated=True)[0]


def finish_source(connection: Connection, source_id: int, rows: int) -> None:
    counted = {"source_id": source_id, "what": OBSERVATIONS, "records": rows, "lines": 1}
    connection.execute(insert(source_count), counted)
    analyse(connection, observation)


def store(
    connection: Connection,
    tt: Instants,
    observed: Observations,
    numbers: Mapping[str, Any],
    same: Mapping[str, Any],
) -> None:
    """Copy the `numbers` into a temporary table. The server adds what is the `same` in all rows."""
    numbers = {**numbers, "tt": (tt - POSTGRES_EPOCH).astype(np.int64)}
    columns = [Column(name, observation.c[name].type) for name in numbers]
    staged = Table(
        "staged", MetaData(), Column("number", Integer), *columns, prefixes=["TEMPORARY"]
    )
    staged.create(connection)
    bodies = np.array(observed.bodies, int)[observed.body]
    copy_arrays(connection, staged, numbers | {"number": bodies})

    values = {
        "designation": staged.c.number.cast(Text),
        "obs_time": staged.c.tt.cast(Text),
        **{name: staged.c[name] for name in numbers},
        **{name: literal(value) for name, value in {"line": 1, "time_scale": "TT", **same}.items()},
    }
    connection.exec_driver_sql("SET LOCAL session_replication_role = replica")  # as a load does
    connection.execute(insert(observation).from_select(list(values), select(*values.values())))
    staged.drop(connection)
