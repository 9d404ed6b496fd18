"""Solve a SIMULATED archive like Gaia's, of invented main-belt orbits, from database to run."""

import argparse
import io
import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from sqlalchemy import Column, Connection, Integer, MetaData, Table, Text, insert, literal, select

from archive.admin.database import open_database
from archive.base.elements import states_from_elements
from archive.base.timescales import Instants
from archive.base.units import AU_KM, J2000_JD
from archive.db.bulk import POSTGRES_EPOCH, analyse, copy_arrays
from archive.db.sources import add_source
from archive.ingest.source_reports import OBSERVATIONS
from archive.reference.orbits import load_orbits
from archive.schema.observations import observation
from archive.schema.sources import source_count
from benchmarks.common import Measured, frametie, scratch
from solver.arrays import Floats, unit
from solver.dynamics.system import Orbits
from solver.observing.observations import Observations
from solver.runs.prepare.campaigns import campaign_of
from solver.runs.prepare.loading import starting_orbits
from solver.runs.prepare.model import complete, make_model
from solver.simulation.gaia import LABELS, gaia_columns, gaia_observations
from solver.simulation.trials import injected, true_values, with_noise
from solver.spec.campaign import GaiaSeries
from solver.spec.definition import load_spec, presets

SIMULATED = load_spec("simulated/gaia")  # its model, dates and rotation, but not its bodies
CAMPAIGN = campaign_of(SIMULATED)

FIRST_NUMBER = 2_000_001  # beyond every real minor planet
START_OFF_KM = 30
BODIES_A_CHUNK = 128
SAMPLE_S = 0.2
MIB = 2**20


def invented_orbits(count: int, random: np.random.Generator) -> tuple[Orbits, Floats]:
    """Main-belt orbits at the solution's epoch, and their absolute magnitudes."""
    elements = random.uniform([2.2, 0.02, 0, 0, 0, 0], [3.2, 0.25, 20, 360, 360, 360], (count, 6))
    bodies = [str(FIRST_NUMBER + i) for i in range(count)]
    epochs = np.full(count, SIMULATED.frame.epoch_jd - J2000_JD)
    return Orbits(bodies, epochs, states_from_elements(elements)), random.triangular(
        11, 15, 16, count
    )


def write_starts(path: Path, true: Orbits, h_mag: Floats, random: np.random.Generator) -> Path:
    states = true.states.copy()
    states[:, :3] += unit(random.standard_normal((len(states), 3))) * START_OFF_KM / AU_KM
    rows = np.column_stack([np.array(true.bodies, float), true.epochs + J2000_JD, states, h_mag])
    header = "number,epoch_jd_tdb,x_au,y_au,z_au,vx_au_d,vy_au_d,vz_au_d,h_mag"
    np.savetxt(path, rows, "%.17g", ",", header=header, comments="")
    return path


def store(connection: Connection, source_id: int, tt: Instants, observed: Observations) -> None:
    """Copy the numbers into a temporary table, and let the server add the text."""
    numbers = gaia_columns(observed) | {"tt": (tt - POSTGRES_EPOCH).astype(np.int64)}
    columns = [Column(name, observation.c[name].type) for name in numbers]
    staged = Table(
        "staged",
        MetaData(),
        Column("number", Integer),
        *columns,
        prefixes=["TEMPORARY"],
        postgresql_on_commit="DROP",
    )
    staged.create(connection)
    copy_arrays(
        connection, staged, numbers | {"number": np.array(observed.bodies, int)[observed.body]}
    )

    same = LABELS | {"source_id": source_id, "line": 1, "station": "258", "time_scale": "TT"}
    values = {
        "designation": staged.c.number.cast(Text),
        "obs_time": staged.c.tt.cast(Text),
        **{name: staged.c[name] for name in numbers},
        **{name: literal(value) for name, value in same.items()},
    }
    connection.exec_driver_sql("SET LOCAL session_replication_role = replica")  # as a load does
    connection.execute(insert(observation).from_select(list(values), select(*values.values())))


def build(folder: Path, count: int) -> int:
    """Returns the number of observations."""
    random = np.random.default_rng(CAMPAIGN.seed)
    orbits, h_mag = invented_orbits(count, random)
    starts = write_starts(folder / "simulated-orbits.csv", orbits, h_mag, random)
    (series,) = CAMPAIGN.series
    assert isinstance(series, GaiaSeries)

    with open_database() as database:
        with database.engine.begin() as connection:
            load_orbits(connection, starts, "equator")
            label = io.BytesIO(json.dumps({"simulated": True, "bodies": count}).encode())
            source_id, _ = add_source(
                connection, label, "simulated-gaia.json", "simulation", simulated=True
            )
            spec, _ = complete(connection, SIMULATED)
            perturbers = starting_orbits(connection, spec.dynamics.asteroids or ())
            model = make_model(connection, spec, perturbers, *series.span)
        truth = true_values(model, CAMPAIGN.truth)

        def observe(start: int) -> int:
            which = np.arange(start, min(start + BODIES_A_CHUNK, count))
            some, random = orbits.take(which), np.random.default_rng([CAMPAIGN.seed, 1, start])
            tt, exact = gaia_observations(model.system, series, some, h_mag[which], random)
            observed = with_noise(injected(model, exact, some, truth), random)
            with database.engine.begin() as connection:
                store(connection, source_id, tt, observed)
            return len(observed)

        with ThreadPoolExecutor(2) as threads:
            rows = sum(threads.map(observe, range(0, count, BODIES_A_CHUNK)))
        with database.engine.begin() as connection:
            counted = {"source_id": source_id, "what": OBSERVATIONS, "records": rows, "lines": 1}
            connection.execute(insert(source_count), counted)
            analyse(connection, observation)
    return rows


def memory_mib(database: Path) -> tuple[float, float]:
    """The client's resident set, and the proportional sets of the client and the server."""
    clients, servers = psutil.Process().children(), []
    for pid_file in database.glob("*/data/postmaster.pid"):
        with suppress(OSError, IndexError, psutil.Error):  # it may be starting or stopping
            server = psutil.Process(int(pid_file.read_text().split()[0]))
            servers = [server, *server.children()]
    client = together = 0
    for process in {*clients, *servers}:
        with suppress(psutil.Error):
            memory = process.memory_full_info()
            client += memory.rss * (process not in servers)
            together += memory.pss
    return client / MIB, together / MIB


def timed_solve(spec: Path, database: Path) -> tuple[Measured, float]:
    """With the client's peak, and that of the client and the server together.

    Both are sampled: the kernel's figure for a child starts from its parent's peak.
    """
    peaks = np.zeros(2)
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(frametie, "solve", spec, "--json")
        while not solving.done():
            peaks = np.maximum(peaks, memory_mib(database))
            time.sleep(SAMPLE_S)
    return solving.result()._replace(peak_mib=peaks[0]), peaks[1]


def report(measured: Measured, together_mib: float) -> None:
    run = json.loads(measured.output)
    print(
        f"SIMULATED: {run['bodies']:,} bodies, {run['observations']:,} observations; "
        f"{run['state']} in {run['iterations']} iterations, "
        f"{run['rejected']:,} equations rejected, σ₀ = {run['sigma0_mas']:.4f}"
    )
    print(
        f"solve: {measured.seconds:.1f} s; client {measured.peak_mib:.0f} MiB, "
        f"with the server {together_mib:.0f} MiB (PSS)"
    )
    for name, truth in CAMPAIGN.truth.items():
        value, sigma, units = (run["parameters"][name][key] for key in ("value", "sigma", "unit"))
        print(
            f"{name:8} injected {truth:5.2f}, recovered {value:7.4f} ± {sigma:.4f} {units:7}"
            f"{(value - truth) / sigma:+5.1f}σ"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bodies", type=int, default=10_000)
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="keep each size's archive here, and use it again",
    )
    given = parser.parse_args()
    if given.bodies < 1:
        parser.error("--bodies must be 1 or more")

    with scratch() as temporary:
        folder = (given.keep or temporary).resolve() / f"gaia-{given.bodies}"
        database, spec = folder / "database", folder / "simulated-gaia.toml"
        os.environ["FRAMETIE_DB"] = str(database)
        if not spec.exists():  # it is written last
            if database.exists():
                sys.exit(f"{folder} holds a build that did not finish: remove it.")
            folder.mkdir(parents=True, exist_ok=True)
            start = time.perf_counter()
            rows = build(folder, given.bodies)
            print(f"build: {rows:,} rows in {time.perf_counter() - start:.1f} s", flush=True)
            of_fpr = presets()["gaia/fpr"].read_text()
            spec.write_text(
                '[dataset]\nsimulated = "only"\n\n' + of_fpr[of_fpr.index("[dynamics]") :]
            )
        report(*timed_solve(spec, database))


if __name__ == "__main__":
    main()
