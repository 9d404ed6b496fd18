"""Solve a SIMULATED archive like Gaia's, of invented main-belt orbits, from database to run."""

import argparse
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from archive.admin.database import open_database
from archive.base.elements import states_from_elements
from archive.base.units import AU_KM, J2000_JD
from archive.reference.orbits import load_orbits
from benchmarks.common import scratch
from benchmarks.simulated import begin_source, finish_source, store
from benchmarks.watching import Watched, sigmas_apart, watch
from solver.arrays import Floats, unit
from solver.dynamics.system import Orbits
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


def build(folder: Path, count: int) -> int:
    """Returns the number of observations."""
    random = np.random.default_rng(CAMPAIGN.seed)
    orbits, h_mag = invented_orbits(count, random)
    starts = write_starts(folder / "simulated-orbits.csv", orbits, h_mag, random)
    (series,) = CAMPAIGN.series
    assert isinstance(series, GaiaSeries)

    with open_database(folder / "database") as database:
        with database.engine.begin() as connection:
            load_orbits(connection, starts, "equator")
            source_id = begin_source(connection, "simulated-gaia.json", bodies=count)
            spec, _ = complete(connection, SIMULATED)
            perturbers = starting_orbits(connection, spec.dynamics.asteroids or ())
            model = make_model(connection, spec, perturbers, *series.span)
        truth = true_values(model, CAMPAIGN.truth)
        same = LABELS | {"source_id": source_id, "station": "258"}

        def observe(start: int) -> int:
            which = np.arange(start, min(start + BODIES_A_CHUNK, count))
            some, random = orbits.take(which), np.random.default_rng([CAMPAIGN.seed, 1, start])
            tt, exact = gaia_observations(model.system, series, some, h_mag[which], random)
            observed = with_noise(injected(model, exact, some, truth), random)
            with database.engine.begin() as connection:
                store(connection, tt, observed, gaia_columns(observed), same)
            return len(observed)

        with ThreadPoolExecutor(2) as threads:
            rows = sum(threads.map(observe, range(0, count, BODIES_A_CHUNK)))
        with database.engine.begin() as connection:
            finish_source(connection, source_id, rows)
    return rows


def kept_archive(within: Path, bodies: int) -> tuple[Path, Path]:
    """The database and the spec of this size. They are built unless they are there."""
    folder = within.resolve() / f"gaia-{bodies}"
    database, spec = folder / "database", folder / "simulated-gaia.toml"
    if not spec.exists():  # it is written last
        if database.exists():
            sys.exit(f"{folder} holds a build that did not finish: remove it.")
        folder.mkdir(parents=True, exist_ok=True)
        start = time.perf_counter()
        rows = build(folder, bodies)
        print(f"build: {rows:,} rows in {time.perf_counter() - start:.1f} s", flush=True)
        of_fpr = presets()["gaia/fpr"].read_text()
        spec.write_text('[dataset]\nsimulated = "only"\n\n' + of_fpr[of_fpr.index("[dynamics]") :])
    return database, spec


def solved_by(source: Path, within: Path, bodies: int) -> Watched:
    """Another frametie builds the same observations with its own script, in its own schema."""
    folder = within.resolve() / "beside" / f"gaia-{bodies}"
    spec = folder / "simulated-gaia.toml"
    if not spec.exists():
        script = f"import benchmarks.gaia as g; g.build(g.Path({str(folder)!r}), {bodies})"
        own = {"PYTHONPATH": str(source), "FRAMETIE_DB": str(folder / "database")}
        folder.mkdir(parents=True)
        subprocess.run([sys.executable, "-c", script], cwd=source, env=os.environ | own, check=True)
        shutil.copy(within / folder.name / spec.name, spec)
    return watch(folder / "database", "solve", spec, source=source)


def report(watched: Watched) -> None:
    run = watched.output
    print(
        f"SIMULATED: {run['bodies']:,} bodies, {run['observations']:,} observations; "
        f"{run['state']} in {run['iterations']} iterations, "
        f"{run['rejected']:,} equations rejected, σ₀ = {run['sigma0_mas']:.4f}"
    )
    print(f"solve: {watched}")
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
    parser.add_argument("--beside", type=Path, metavar="FOLDER", help="another release's source")
    given = parser.parse_args()
    if given.bodies < 1:
        parser.error("--bodies must be 1 or more")

    with scratch() as temporary:
        within = given.keep or temporary
        database, spec = kept_archive(within, given.bodies)
        report(ours := watch(database, "solve", spec))
        if given.beside:
            theirs = solved_by(given.beside.resolve(), within, given.bodies)
            apart, worst = sigmas_apart(ours.output, theirs.output)
            print(
                f"theirs: {theirs}. Ours is {theirs.seconds / ours.seconds:.1f} times as fast; "
                f"{worst} differs most, by {apart:.3f} of its error"
            )


if __name__ == "__main__":
    main()
