"""Invented records, and real orbits, for tests to build on."""

import csv
from functools import cache

import numpy as np

from archive.elements import states_from_elements
from archive.kernels import describe_kernel
from archive.seeds import DATA, ELEMENTS
from solver.dynamics.ephemeris import Ephemeris
from solver.dynamics.system import Orbits, SolarSystem
from solver.models.observations import BENDINGS, KINDS, Observations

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


def packaged_orbits(bodies):
    rows = {
        row["number"]: row for row in csv.DictReader((DATA / "orbits.csv").read_text().splitlines())
    }
    elements = np.array([[float(rows[body][key]) for key in ELEMENTS] for body in bodies])
    epochs = np.array([float(rows[body]["epoch_mjd_tdb"]) - 51544.5 for body in bodies])
    return Orbits(list(bodies), epochs, states_from_elements(elements))


@cache
def jpl_system(relativity=True):
    """DE440 and its 16 asteroids, from 1960 to 2024."""
    de440 = ephemeris("de440")
    masses = [de440.asteroid_gm[body] for body in BIG_SIXTEEN]
    return SolarSystem(de440, -14500.0, 8800.0, packaged_orbits(BIG_SIXTEEN), masses, relativity)


def observations_at(bodies, body, time, kind="position", bending="none", **columns):
    """Geocentric observations, with zeros wherever `columns` says nothing."""
    n = len(time)
    defaults = {
        "diameter_km": np.full(len(bodies), 500.0),
        "id": np.arange(n),
        "ra": np.zeros(n),
        "dec": np.zeros(n),
        "observer": np.zeros((n, 3)),
        "kind": np.full(n, KINDS.index(kind)),
        "bending": np.full(n, BENDINGS.index(bending)),
        "scan_angle": np.linspace(0, 6, n),
        "subsets": np.zeros(n, int),
    }
    return Observations(
        bodies=bodies, body=np.asarray(body), time=np.asarray(time), **defaults | columns
    )
