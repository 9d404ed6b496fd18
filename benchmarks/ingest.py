"""Loading invented 80-column lines into a new archive, and then a query by body and dates."""

import argparse
import datetime
import random
import resource
import time
from collections.abc import Iterator
from statistics import median

import mpc_designation
from sqlalchemy import select

from archive.admin.database import open_database
from archive.base.selection import Query
from archive.query.conditions import query_condition
from archive.schema.observations import observation
from benchmarks.common import frametie, scratch

LINES_A_BODY = 500
STATIONS = ("089", "691", "703", "704", "F51", "G96", "T05")
DATES = [f"{datetime.date(1990, 1, 1) + datetime.timedelta(n):%Y %m %d}" for n in range(12_000)]
QUERIES = 50


def invented_lines(count: int) -> Iterator[str]:
    """By body and then by date, as in the MPC's own files, four to a night."""
    draw = random.Random(1)
    for start in range(0, count, LINES_A_BODY):
        body = mpc_designation.pack(str(start // LINES_A_BODY + 1))
        nights = sorted(draw.sample(DATES, LINES_A_BODY // 4))
        for index in range(min(LINES_A_BODY, count - start)):
            date = f"{nights[index // 4]}.{draw.randrange(10**6):06d}"
            ra = f"{draw.randrange(24):02d} {draw.randrange(60):02d} {draw.uniform(0, 59.9):06.3f}"
            dec = (
                f"{draw.randint(-30, 30):+03d} {draw.randrange(60):02d} {draw.uniform(0, 59):05.2f}"
            )
            magnitude = f"{draw.uniform(15, 22):4.1f} V"
            yield f"{body:<14}C{date}{ra}{dec}{'':9}{magnitude}V{'':5}{draw.choice(STATIONS)}\n"


def query_ms(bodies: int) -> list[float]:
    """Each query is for five years of another body, and fetches every column."""
    times = []
    with open_database() as database, database.engine.connect() as connection:
        for body in random.Random(2).choices(range(1, bodies + 1), k=QUERIES):
            start = time.perf_counter()
            query = Query.model_validate({"bodies": [body], "since": 2000, "until": 2004})
            rows = connection.execute(select(observation).where(query_condition(connection, query)))
            assert rows.all()
            times.append((time.perf_counter() - start) * 1000)
    return times


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--lines", type=int, default=1_000_000)
count = parser.parse_args().lines

with scratch() as folder:
    with (path := folder / "invented.obs80").open("w") as file:
        file.writelines(invented_lines(count))
    frametie("sources")  # so that making the database is not counted
    before_s = children_cpu_s()
    loaded = frametie("ingest", path)
    print(loaded.output, end="")
    print(
        f"{loaded.seconds:.1f} s, {count / loaded.seconds:,.0f} lines a second, "
        f"{children_cpu_s() - before_s:.1f} s of CPU, peak {loaded.peak_mib:.0f} MiB"
    )
    times = query_ms(max(count // LINES_A_BODY, 1))
    print(f"query by body and dates: median {median(times):.1f} ms, slowest {max(times):.1f} ms")
