import erfa
import numpy as np
import pytest
from jplephem.spk import SPK
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime

from archive.base.elements import states_from_elements
from archive.base.errors import FrametieError
from archive.base.units import AU_KM, J2000_JD, LIGHT_AU_D
from archive.formats.kernels import INSTALLED
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.system import Orbits, SolarSystem
from tests.samples import ephemeris, jpl_system, packaged_orbits


def km_apart(a, b):
    return np.linalg.norm(a[..., :3] - b[..., :3], axis=-1) * AU_KM


def path(system, orbits, times):
    return system.propagate(orbits, np.zeros(len(times), int), np.asarray(times, float))


@pytest.mark.parametrize("number", [2, 4, 42])
def test_thirty_years_each_way_against_horizons(data, number):
    table = np.loadtxt(data / "horizons/long_arc_states.csv", delimiter=",", skiprows=1)
    rows = table[table[:, 0] == number]
    times, states, middle = rows[:, 1] - J2000_JD, rows[:, 2:], [len(rows) // 2]
    system = jpl_system()
    ours = path(system, Orbits([str(number)], times[middle], states[middle]), times)
    assert np.ptp(times) > 59 * 365
    assert km_apart(ours - system.states_of(SUN, times), states).max() < 25


def passing_the_earth(system, miss_au):
    """An orbit that is `miss_au` from the Earth at 8 km/s on day 0, given 40 days earlier."""
    zero = np.zeros(1)
    earth = system.states_of(EARTH, zero) - system.states_of(SUN, zero)
    return system.move(
        Orbits(["x"], zero, earth + np.array([0, 0, miss_au, 0.004, 0.002, 0])), -40.0
    )


def by_scipy(start, times):
    """The same forces, written apart from ours, with jplephem's planets and SciPy's DOP853."""
    gm = ephemeris("de440").gm
    with SPK.open(INSTALLED["de440"]) as spk:

        def derivative(t, state):
            at = {key: segment.compute(J2000_JD, t) for key, segment in spk.pairs.items()}
            earth, moon = at[0, 3] + at[3, 399], at[0, 3] + at[3, 301]
            places = [at[0, 10], at[0, 1], at[0, 2], earth, moon, *(at[0, n] for n in range(4, 10))]
            towards = np.array(places) / AU_KM - state[:3]
            a = gm @ (towards / np.linalg.norm(towards, axis=1)[:, None] ** 3)
            r = -towards[0]
            v = state[3:] - spk[0, 10].compute_and_differentiate(J2000_JD, t)[1] / AU_KM
            d = np.linalg.norm(r)
            a += gm[0] / (LIGHT_AU_D**2 * d**3) * ((4 * gm[0] / d - v @ v) * r + 4 * (r @ v) * v)
            return np.append(state[3:], a)

        span = (times[0], times[-1])
        return solve_ivp(derivative, span, start, "DOP853", times, rtol=3e-14, atol=1e-17).y.T


def test_a_passage_inside_the_moons_orbit_against_scipy():
    system = SolarSystem(ephemeris("de440"), -50.0, 50.0)
    times = np.array([-40.0, -3.3, 0.0, 0.4, 17.0, 40.0])
    ours = path(system, passing_the_earth(system, 3e-4), times)
    assert km_apart(ours, by_scipy(ours[0], times)).max() < 0.005


# The variational equations take the gradient on the predicted path and leave out the relativistic
# term's. Both show over decades.
@pytest.mark.parametrize(("relativity", "tolerance"), [(False, 2e-5), (True, 3e-4)])
@pytest.mark.parametrize("case", ["Pallas", "Eros", "close passage"])
def test_partials_against_differences(case, relativity, tolerance):
    system = jpl_system(relativity)
    if case == "close passage":
        orbit, times, size = (
            passing_the_earth(system, 5e-3),
            np.array([-90.0, -1.0, 2.0, 200.0]),
            1e-7,
        )
    else:
        orbit = system.move(packaged_orbits(["2" if case == "Pallas" else "433"]), -3000.0)
        times, size = np.array([-12000.3, -3000.0, -2990.1, 8000.7]), 1e-7
    _, partials = system.propagate_with_partials(orbit, np.zeros(len(times), int), times)
    for column, step in enumerate(np.diag([size] * 3 + [size / 100] * 3)):
        up, down = (Orbits(orbit.bodies, orbit.epochs, orbit.states + s) for s in (step, -step))
        differences = (path(system, up, times) - path(system, down, times)) / (2 * step[column])
        error = np.linalg.norm(partials[:, :, column] - differences, axis=1)
        assert (error < tolerance * np.linalg.norm(differences, axis=1)).all()


def test_a_body_does_not_depend_on_its_companions():
    system = jpl_system()
    bodies = ["433", *map(str, range(1, 12)), "324"]  # Eros and Bamberga take short steps
    together = system.move(packaged_orbits(bodies), -9000.0).states
    for body, state in zip(bodies, together, strict=True):
        assert np.array_equal(system.move(packaged_orbits([body]), -9000.0).states[0], state)


def test_a_massive_asteroid_pulls_on_others_but_not_on_itself():
    de440, both = ephemeris("de440"), packaged_orbits(["1", "4"])
    with_ceres = SolarSystem(de440, 0.0, 8300.0, both.take([0]), [de440.asteroid_gm["1"]])
    without = SolarSystem(de440, 0.0, 8300.0)
    ceres, vesta = km_apart(with_ceres.move(both, 0.0).states, without.move(both, 0.0).states)
    assert ceres < 1e-3
    assert vesta > 10


def test_relativity_advances_the_perihelion_as_einstein_says():
    de440, years = ephemeris("de440"), 20
    a, e, gm = 0.3, 0.5, de440.gm[SUN]
    speed = np.sqrt(gm * (1 + e) / (a * (1 - e)))
    polar = Orbits(
        ["x"], np.zeros(1), np.array([[a * (1 - e), 0, 0, 0, -0.4 * speed, np.sqrt(0.84) * speed]])
    )

    def perihelion(relativity):
        system = SolarSystem(de440, 0.0, years * 365.25, relativity=relativity)
        r, v = system.move(polar, years * 365.25).states.reshape(2, 3)
        vector = np.cross(v, np.cross(r, v)) / gm - r / np.linalg.norm(r)
        return vector / np.linalg.norm(vector)

    orbits = years * 365.25 * np.sqrt(gm / a**3) / (2 * np.pi)
    expected = orbits * 6 * np.pi * gm / (LIGHT_AU_D**2 * a * (1 - e**2))
    assert np.linalg.norm(perihelion(True) - perihelion(False)) == pytest.approx(expected, rel=0.05)


def test_a_fall_into_the_sun_is_an_error():
    system = SolarSystem(ephemeris("de440"), 0.0, 100.0)
    with pytest.raises(FrametieError, match="orbit of x cannot be integrated"):
        system.move(Orbits(["x"], np.zeros(1), np.array([[0.01, 0, 0, 0, 0, 0]])), 50.0)


def test_the_ends_of_an_ephemeris_are_reached():
    de200 = ephemeris("de200")
    system, ceres = SolarSystem(de200, de200.first, de200.last), packaged_orbits(["1"])
    there_and_back = system.move(
        system.move(system.move(ceres, de200.last), de200.first), ceres.epochs[0]
    )
    assert km_apart(there_and_back.states, ceres.states)[0] < 0.01


def test_elements_of_hestroffer_viateau_and_rapaport_table_6():
    published = [
        [2.771076516, 0.23379775, 34.8079348, 173.2982355, 309.6971839, 23.9878047],
        [2.685140280, 0.33706002, 11.0995428, 328.1326653, 44.1006171, 322.3858406],
    ]
    ours = jpl_system().move(packaged_orbits(["2", "324"]), 2450000.5 - J2000_JD)
    assert km_apart(ours.states, states_from_elements(np.array(published))).max() < 300  # 4e-5°


def test_the_suns_oblateness_against_the_gradient_of_its_potential():
    de440, days = ephemeris("de440"), 0.05
    start = Orbits(["x"], np.zeros(1), np.array([[0.05, 0.02, 0.04, 0.0, 0.0, 0.0]]))
    gained = np.subtract(
        *(
            SolarSystem(de440, 0.0, days, solar_j2=j2).move(start, days).states[0, 3:]
            for j2 in (True, False)
        )
    )

    def potential(r):
        sine = r @ erfa.s2c(*np.radians([286.13, 63.87])) / np.linalg.norm(r)
        return (
            -de440.gm[SUN]
            * 2.1961391516529825e-07
            * (696_000 / AU_KM) ** 2
            / np.linalg.norm(r) ** 3
            * (1.5 * sine**2 - 0.5)
        )

    pull = approx_fprime(start.states[0, :3], potential, 1e-8)
    assert gained / days == pytest.approx(pull, rel=0.01, abs=0)


def test_the_eih_terms_are_schwarzschilds_for_a_sun_nearly_at_rest():
    def eros(relativity):
        return (
            SolarSystem(ephemeris("de440"), 0.0, 8300.0, relativity=relativity)
            .move(packaged_orbits(["433"]), 0.0)
            .states
        )

    assert km_apart(eros("eih"), eros(True))[0] < 0.01 * km_apart(eros(False), eros(True))[0]
