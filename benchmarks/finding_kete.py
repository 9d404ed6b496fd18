"""The half of `benchmarks.finding` that runs kete, on the same orbits, fields and observers."""

import importlib
import os
import time
from pathlib import Path
from typing import Any

import erfa
import numpy as np
from sqlalchemy import select

from archive.admin.database import open_database
from archive.base.units import J2000_JD
from archive.formats.kernels import INSTALLED
from archive.plates.exposures import Series, select_exposures
from archive.schema.base import STATE_COLUMNS
from archive.schema.reference import orbit
from archive.schema.sightings import sighting
from solver.arrays import Floats
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.system import Orbits, SolarSystem
from solver.finding.fields import Fields
from solver.finding.interpolation import REACH_DAYS
from solver.finding.search import Candidates, Search
from solver.runs.finding import MOST_BODIES, Limits, fields_of, perihelion_au
from tests.samples import ephemeris

# On import, kete downloads each of these that its cache lacks. None of them is used here.
EXPECTED = ("de440s", "wise", "spitzer", "spherex", "1", "2", "4", "10", "704")

Found = dict[tuple[int, int], Floats]  # by the places of the body and the exposure: a direction


def import_kete(folder: Path) -> Any:
    """With nothing to download, and with our own copy of DE440."""
    core = folder / "kete/kernels/core"
    core.mkdir(parents=True)
    for name in (*(f"{each}.bsp" for each in EXPECTED), "combined.bpc"):
        (core / name).touch()
    os.environ["KETE_CACHE_DIR"] = str(folder / "kete")
    print("kete will now fail to load some empty kernels, which it does not need.", flush=True)
    kete = importlib.import_module("kete")
    kete.spice.kernel_reload([str(INSTALLED["de440"])], include_planets=False)
    return kete


def from_the_archive() -> tuple[Orbits, Fields, Found]:
    """The invented orbits, the fields, and what `plates find` has stored of those bodies."""
    with open_database() as database, database.engine.connect() as connection:
        rows = sorted(
            connection.execute(select_exposures(connection, Series())), key=lambda r: r.tt
        )
        last_file = select(orbit.c.source_id).order_by(orbit.c.id.desc()).limit(1)
        invented = select(*orbit.c["id", "epoch_jd_tdb", *STATE_COLUMNS]).where(
            orbit.c.source_id == last_file.scalar_subquery()
        )
        numbers = np.array(connection.execute(invented).all())
        columns = sighting.c["orbit_id", "exposure_id", "ra_deg", "dec_deg"]
        sightings = connection.execute(select(*columns)).all()
    numbers = numbers[np.argsort(perihelion_au(numbers[:, 2:]))]
    body = {int(id): n for n, id in enumerate(numbers[:, 0])}
    exposure = {row.id: n for n, row in enumerate(rows)}
    directions = erfa.s2c(*np.radians([row[2:] for row in sightings]).T)
    stored = {
        (body[row.orbit_id], exposure[row.exposure_id]): direction
        for row, direction in zip(sightings, directions, strict=True)
        if row.orbit_id in body
    }
    orbits = Orbits([f"x{n}" for n in body.values()], numbers[:, 1] - J2000_JD, numbers[:, 2:])
    return orbits, fields_of(rows, Limits()), stored


def ours(orbits: Orbits, fields: Fields) -> tuple[SolarSystem, Found, float]:
    """The search alone, and without the massive asteroids, which kete leaves out by default."""
    count, start = len(orbits.bodies), time.process_time()
    system = SolarSystem(ephemeris("de440"), fields.time[0] - REACH_DAYS, orbits.epochs[0])
    unknown, arcs = np.full(count, np.nan), np.full((count, 2), np.nan)
    every, search = (
        Candidates(orbits, unknown, unknown, unknown, arcs, arcs),
        Search(system, fields),
    )
    firsts = range(0, count, MOST_BODIES)
    batches = [search.find(every.take(np.arange(n, min(n + MOST_BODIES, count)))) for n in firsts]
    cpu_s, found = time.process_time() - start, {}
    for first, batch in zip(firsts, batches, strict=True):
        directions = erfa.s2c(*np.radians([batch.values["ra_deg"], batch.values["dec_deg"]]))
        pairs = zip((first + batch.body).tolist(), batch.exposure.tolist(), strict=True)
        found |= dict(zip(pairs, directions, strict=True))
    return system, found, cpu_s


def theirs(kete: Any, system: SolarSystem, orbits: Orbits, fields: Fields) -> tuple[Found, float]:
    def state(name: str, days: float, row: Floats) -> Any:
        return kete.State(name, J2000_JD + days, row[:3], row[3:], kete.Frames.Equatorial)

    observers = system.states_of(EARTH, fields.time) - system.states_of(SUN, fields.time)
    observers[:, :3] += fields.station
    sides = np.degrees([fields.width, fields.height]).T
    views = [
        kete.RectangleFOV(fields.axes[n, 2], 0.0, state(f"e{n}", days, observers[n]), *sides[n])
        for n, days in enumerate(fields.time)
    ]
    states = list(map(state, orbits.bodies, orbits.epochs, orbits.states))
    start = time.process_time()
    visible = kete.fov_state_check(states, views)
    cpu_s, found = time.process_time() - start, {}
    for group in visible:
        exposure = int(group.fov.observer.desig[1:])
        for each, vector in zip(group.states, group.obs_vecs, strict=True):
            found[int(each.desig[1:]), exposure] = erfa.pn(np.array(vector.as_equatorial))[1]
    return found, cpu_s


def agreement(found: Found, peer: Found, fields: Fields) -> str:
    both, either = found.keys() & peer.keys(), sorted(found.keys() ^ peer.keys())
    apart = np.degrees(erfa.sepp([found[k] for k in both], [peer[k] for k in both])) * 3600
    median, most = np.percentile(apart, [50, 99])
    said = (
        f"  {len(both):,} sightings in both, {len(found) - len(both):,} in ours alone and "
        f"{len(peer) - len(both):,} in kete's alone\n"
        f"  places apart: median {median:.3f}″, 99 % within {most:.2f}″, at most {apart.max():.1f}″"
    )
    if not either:
        return said
    directions = np.array([found.get(key, peer.get(key)) for key in either])
    edge = np.degrees(fields.inside_by(np.array(either)[:, 1], directions)) * 3600
    bodies = len({body for body, _ in either})
    return (
        f"{said}\n  those in one alone are of {bodies} bodies, and from the edge by a median of "
        f"{np.median(edge):.1f}″ and at most {edge.max():.1f}″"
    )


def compare(folder: Path, command_cpu_s: float) -> None:
    orbits, fields, stored = from_the_archive()
    system, found, our_cpu_s = ours(orbits, fields)
    peer, cpu_s = theirs(import_kete(folder), system, orbits, fields)
    print(f"kete's fov_state_check: {cpu_s:.1f} s of CPU")
    print(
        f"our search with its forces: {our_cpu_s:.1f} s of CPU, {cpu_s / our_cpu_s:.1f} times less"
    )
    print(agreement(found, peer, fields))
    print(f"the whole command, with the massive asteroids: {cpu_s / command_cpu_s:.1f} times less")
    print(agreement(stored, peer, fields))
