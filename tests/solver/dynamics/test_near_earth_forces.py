"""The forces that near-Earth bodies need, against equations written apart from ours."""

from dataclasses import replace

import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from archive.base.elements import states_from_elements
from archive.base.units import AU_KM, J2000_JD, LIGHT_AU_D
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.system import Orbits, SolarSystem
from tests.samples import ephemeris, packaged_orbits

DAY = 9000.0  # late enough for the Earth's pole to have moved by 500″
BENNU = np.array([[1.126391, 0.2037451, 6.03494, 2.06087, 66.22306, 101.70395]])


def flyby(system):
    """At 26,000 km and 8 km/s, from a tenth of a day before."""
    at = np.array([DAY])
    earth = system.states_of(EARTH, at) - system.states_of(SUN, at)
    nearest = Orbits(["x"], at, earth + np.array([1e-4, -1e-4, 1e-4, 0.003, 0.003, 0]))
    return system.move(nearest, DAY - 0.1)


def gained(**switches):
    """The velocity that some forces add to the flyby, in au/day."""
    de440 = ephemeris("de440")
    plain = SolarSystem(de440, DAY - 1, DAY + 1, relativity="eih")
    fuller = SolarSystem(de440, DAY - 1, DAY + 1, **{"relativity": "eih"} | switches)
    ends = [system.move(flyby(plain), DAY + 0.1).states[0, 3:] for system in (fuller, plain)]
    return np.subtract(*ends)


def gained_by_scipy(extra):
    """The same, for `extra(t, r, v, bodies)`, as a small deviation from the plain flyby."""
    system = SolarSystem(ephemeris("de440"), DAY - 1, DAY + 1, relativity="eih")
    start, gm = flyby(system), system.ephemeris.gm

    def derivative(t, deviation):
        at = np.array([t])
        state = system.propagate(start, np.zeros(1, int), at)[0]
        bodies = np.vstack([system.states_of(body, at) for body in range(len(gm))])
        r = state[:3] - bodies[EARTH, :3]
        tide = gm[EARTH] * (3 * np.outer(r, r) - r @ r * np.eye(3)) / (r @ r) ** 2.5
        pull = extra(t, state[:3], state[3:], bodies)
        return np.append(deviation[3:], tide @ deviation[:3] + pull)

    span = (DAY - 0.1, DAY + 0.1)
    return solve_ivp(derivative, span, np.zeros(6), "DOP853", rtol=1e-6, atol=1e-20).y[3:, -1]


def test_the_earths_j2_against_its_potential_on_the_axes_of_date():
    gm, radius = ephemeris("de440").gm[EARTH], 6378.1366 / AU_KM

    def bulge(t, r, _, bodies):
        of_date = erfa.pnm06a(J2000_JD, t)
        x, y, z = geocentric = of_date @ (r - bodies[EARTH, :3])
        squared = geocentric @ geocentric
        ratio = 5 * z * z / squared
        pull = np.array([x * (ratio - 1), y * (ratio - 1), z * (ratio - 3)])
        return of_date.T @ (1.5 * 1.0826359e-3 * gm * radius**2 / squared**2.5 * pull)

    ours, theirs = gained(earth_j2=True), gained_by_scipy(bulge)
    assert np.linalg.norm(ours - theirs) < 5e-4 * np.linalg.norm(theirs)


def test_the_planets_relativistic_terms_against_the_equation_as_park_writes_it():
    gm = ephemeris("de440").gm

    def terms(_, r, v, bodies):
        places, velocities = bodies[:, :3], bodies[:, 3:]
        distances, total = np.linalg.norm(places - r, axis=1), np.zeros(3)
        for j in range(1, len(gm)):
            others, vj, d = np.arange(len(gm)) != j, velocities[j], distances[j]
            apart = places[others] - places[j]
            far = np.linalg.norm(apart, axis=1)
            aj, towards = gm[others] / far**3 @ apart, places[j] - r
            braces = (
                -4 * (gm / distances).sum() - (gm[others] / far).sum() + v @ v + 2 * vj @ vj
                - 4 * v @ vj - 1.5 * (towards @ vj / d) ** 2 + 0.5 * towards @ aj
            )  # fmt: skip
            total += gm[j] / d**3 * (towards * braces - towards @ (4 * v - 3 * vj) * (v - vj))
            total += 3.5 * gm[j] * aj / d
        return total / LIGHT_AU_D**2

    ours, theirs = gained(relativity="planets"), gained_by_scipy(terms)
    assert np.linalg.norm(ours - theirs) < 5e-3 * np.linalg.norm(theirs)


def test_a2_drifts_the_semi_major_axis_as_chesley_gives_it_for_bennu():
    """A2 = −4.55e-14 au/d² is their −19.0e-4 au/Myr. The orbit is kept far from the planets."""
    (a, e), de440 = BENNU[0, :2], ephemeris("de440")
    elements = BENNU.copy()
    elements[0, 2] = 80
    orbit = Orbits(["x"], np.zeros(1), states_from_elements(elements))
    days = 2 * 2 * np.pi * np.sqrt(a**3 / de440.gm[SUN])
    system = SolarSystem(de440, 0.0, days)

    def axis(a2):
        pushed = replace(orbit, parameters={"a2": np.array([a2])})
        r, v = system.move(pushed, days).states.reshape(2, 3)
        return 1 / (2 / np.linalg.norm(r) - v @ v / de440.gm[SUN])

    assert e > 0.2  # so the fall-off with distance is tested too
    drift_au_myr = (axis(-4.55e-14) - axis(0.0)) / days * 365.25e6
    assert drift_au_myr == pytest.approx(-19.0e-4, rel=0.01)


@pytest.mark.parametrize(("name", "axis"), [("a1", 0), ("a2", 1), ("a3", 2)])
def test_each_push_has_its_direction(name, axis):
    system = SolarSystem(ephemeris("de440"), 0.0, 1.0)
    orbit = Orbits(["x"], np.zeros(1), np.array([[2.0, 0, 0, 0.004, 0.01, 0]]))
    pushed = replace(orbit, parameters={name: np.array([1e-8])})
    added = (system.move(pushed, 0.1).states - system.move(orbit, 0.1).states)[0, 3:]
    assert added / (0.1 * 1e-8 / 2**2) == pytest.approx(np.eye(3)[axis], abs=1e-3)


def test_partials_by_the_pushes_against_differences():
    de440, ceres = ephemeris("de440"), packaged_orbits(["1"])
    masses, names = [de440.asteroid_gm["1"]], ("a3", "a1", "a2")
    system = SolarSystem(de440, 4000.0, 8300.0, ceres, masses, varied=["1"], pushes=names)
    assert system.varied == ("gm_1", *names)
    orbits = replace(packaged_orbits(["433", "2"]), parameters={"a2": np.array([1e-13, 0.0])})
    which, times = np.array([0, 0, 1]), np.array([4100.0, 8000.0, 5000.0])
    _, partials = system.propagate_with_partials(orbits, which, times)
    for column, name in enumerate(names, 7):
        now = orbits.parameters.get(name, np.zeros(2))
        up, down = (
            system.propagate(
                replace(orbits, parameters={**orbits.parameters, name: now + step}), which, times
            )
            for step in (1e-11, -1e-11)
        )
        differences = (up - down) / 2e-11
        error = np.linalg.norm(partials[:, :, column] - differences, axis=1)
        assert (error < 3e-4 * np.linalg.norm(differences, axis=1)).all()
