"""Loading invented files into a new archive, beside a bare COPY of the same rows.

The bare COPY sends only the columns that hold anything, already in PostgreSQL's binary form, into
an empty table with the same indexes and checks and no foreign keys.
"""

import argparse
import random
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import psutil
import psycopg
from sqlalchemy import Connection, select

from archive.admin.database import open_database
from archive.base.selection import Query
from archive.query.conditions import query_condition
from archive.schema.observations import observation
from benchmarks import invented_files
from benchmarks.common import frametie, scratch

WRITERS = {
    "obs80": invented_files.write_obs80,
    "csv": invented_files.write_gaia_csv,
    "parquet": invented_files.write_gaia_parquet,
}
QUERIES = 50


def timed(work: Callable[[], Any], server: psutil.Process) -> tuple[float, float, Any]:
    """The seconds that pass, those of CPU in client and server together, and the result."""

    def cpu_s() -> float:
        time.sleep(0.3)  # for a backend that has just been left to end
        processes = {psutil.Process(), server, *server.children()}
        return sum(sum(process.cpu_times()[:4]) for process in processes)

    before_s, start = cpu_s(), time.perf_counter()
    result = work()
    return time.perf_counter() - start, cpu_s() - before_s, result


def bare_copy(connection: psycopg.Connection, rows: Path) -> Callable[[], None]:
    names = [name for name in observation.c.keys() if name != "id"]  # noqa: SIM118
    counts = ", ".join(f"count({name})" for name in names)
    used = connection.execute(f"SELECT {counts} FROM observation").fetchone() or ()
    columns = ", ".join(name for name, count in zip(names, used, strict=True) if count)
    cursor = connection.cursor()
    statement = f"COPY observation ({columns}) TO STDOUT (FORMAT binary)"
    with cursor.copy(statement) as copy, rows.open("wb") as file:
        file.writelines(copy)
    cursor.execute("CREATE TABLE bare (LIKE observation INCLUDING ALL)")
    cursor.execute("CHECKPOINT")

    def send() -> None:
        statement = f"COPY bare ({columns}) FROM STDIN (FORMAT binary)"
        with cursor.copy(statement) as copy, rows.open("rb") as file:
            while piece := file.read(1 << 17):
                copy.write(piece)

    return send


def query_ms(connection: Connection, bodies: int) -> list[float]:
    """Each query is for five years of another body, and fetches every column."""
    times = []
    for body in random.Random(2).choices(range(1, bodies + 1), k=QUERIES):
        start = time.perf_counter()
        query = Query.model_validate({"bodies": [body], "since": 2000, "until": 2004})
        rows = connection.execute(select(observation).where(query_condition(connection, query)))
        assert rows.all()
        times.append((time.perf_counter() - start) * 1000)
    return times


def measure(format: str, count: int, folder: Path) -> None:
    WRITERS[format](path := folder / f"invented.{format}", count)
    with open_database() as database, psycopg.connect(database.url, autocommit=True) as plain:
        server = psutil.Process(plain.info.backend_pid).parent()
        load_s, load_cpu_s, loaded = timed(lambda: frametie("ingest", path), server)
        copy_s, copy_cpu_s, _ = timed(bare_copy(plain, folder / "rows"), server)
        print(loaded.output.splitlines()[0])
        print(f"  {path.stat().st_size / 1e6:,.0f} MB of {format}; peak {loaded.peak_mib:.0f} MiB")
        for what, ours, bare in (("time", load_s, copy_s), ("CPU", load_cpu_s, copy_cpu_s)):
            print(f"  {what}: {ours:.1f} s, against {bare:.1f} s for COPY: {ours / bare:.2f} times")
        if format == "obs80":
            with database.engine.connect() as connection:
                times = query_ms(connection, max(count // invented_files.LINES_A_BODY, 1))
            print(f"  query: median {median(times):.1f} ms, slowest {max(times):.1f} ms")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--lines", type=int, default=1_000_000)
parser.add_argument("--format", choices=WRITERS, action="append", help="all three by default")
arguments = parser.parse_args()
for name in arguments.format or WRITERS:
    with scratch() as scratch_folder:
        measure(name, arguments.lines, scratch_folder)
