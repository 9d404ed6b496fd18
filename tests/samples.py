"""Invented records, and real orbits, for tests to build on."""

from functools import cache

import numpy as np

from archive.base.selection import Selection
from archive.formats.kernels import describe_kernel
from archive.formats.orbits.reading import read_orbits
from archive.formats.orbits.record import OrbitRecord
from archive.reference.orbits import icrf_states
from archive.reference.packaged import DATA
from solver.dynamics.ephemeris import Ephemeris
from solver.dynamics.system import Orbits, SolarSystem
from solver.observing.observations import BENDINGS, KINDS, Observations

REAL_FILES = (
    "hipparcos/solar_ha.dat.gz",
    "ground/ceres.obs80",
    "ground/pallas.rwo",
    "ground/vesta.obs80",
)

# The perturbers of JPL's own orbits, and of Horizons.
BIG_SIXTEEN = [str(n) for n in (1, 2, 3, 4, 7, 10, 15, 16, 31, 52, 65, 87, 88, 107, 511, 704)]


def obs80(
    body="00001",
    date="1975 03 04.87500",
    ra="05 10 20.300",
    dec="+21 30 40.50",
    station="089",
    note="C",
    catalogue=" ",
):
    return f"{body:<12}  {note}{date:<17}{ra:<12}{dec:<12}{'':15}{catalogue}{'':5}{station}"


@cache
def ephemeris(name):
    return Ephemeris(describe_kernel(name))


@cache
def packaged_records():
    with (DATA / "orbits.csv").open("rb") as content:
        return {
            r.designations[0]: r for r in read_orbits(content, "")[1] if isinstance(r, OrbitRecord)
        }


def packaged_orbits(bodies):
    records = [packaged_records()[body] for body in bodies]
    return Orbits(
        list(bodies), np.array([r.epoch_jd_tdb - 2451545 for r in records]), icrf_states(records)
    )


@cache
def jpl_system(relativity=True):
    """DE440 and its 16 asteroids, from 1960 to 2024."""
    de440 = ephemeris("de440")
    masses = [de440.asteroid_gm[body] for body in BIG_SIXTEEN]
    return SolarSystem(de440, -14500.0, 8800.0, packaged_orbits(BIG_SIXTEEN), masses, relativity)


def observations_at(bodies, body, time, kind="position", bending="none", **columns):
    """Geocentric observations, all of them in the subset that selects everything."""
    n = len(time)
    defaults = {
        "diameter_km": np.full(len(bodies), 500.0),
        "id": np.arange(n),
        "kind": np.full(n, KINDS.index(kind)),
        "bending": np.full(n, BENDINGS.index(bending)),
        "scan_angle": np.linspace(0, 6, n),
        "subsets": [Selection()],
        "membership": np.ones(n, int),
    }
    return Observations.of(bodies, np.asarray(body), np.asarray(time), **defaults | columns)


def sbdb_reply(full_name):
    """An invented orbit, as JPL's lookup service would give it."""
    elements = {"e": ".1", "a": "2.5", "q": "2.25", "i": "5", "om": "80", "w": "70", "ma": "60"}
    return {
        "object": {"fullname": full_name},
        "orbit": {
            "epoch": "2460200.5",
            "elements": [{"name": k, "value": v} for k, v in elements.items()],
        },
        "phys_par": [{"name": "H", "value": "14.2"}],
    }
