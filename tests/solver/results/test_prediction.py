"""Places and elements from an orbit, against Skyfield and Monte Carlo."""

from dataclasses import replace

import numpy as np
import pytest
from skyfield.api import load
from skyfield.elementslib import OsculatingElements
from skyfield.units import Distance, Velocity

from archive.base.elements import ECLIPTIC_FROM_ICRF, elements_from_states, states_from_elements
from archive.base.errors import FrametieError
from archive.base.timescales import from_tt
from archive.base.units import AU_KM, DAY_S, GM_SUN, MAS_PER_RAD
from solver.dynamics.ephemeris import SUN
from solver.dynamics.system import Orbits
from solver.parameters.rotation import Frame
from solver.results.dates import listed, stepped
from solver.results.osculating import osculate
from solver.results.prediction import Fit, error_ellipse, predict
from tests.fitting import campaign, fit
from tests.samples import jpl_system, observations_at, packaged_orbits

DRAWS = 1500


@pytest.fixture(scope="module")
def tied():
    """An orbit that was fitted together with a rotation."""
    model, solution, [fitted] = fit(campaign(["5", "6"]))
    names, cross = [p.name for p in model.parameters], fitted.cross_covariance[0]
    joint = np.block([[fitted.covariance[0], cross], [cross.T, solution.covariance]])
    return Fit(
        fitted.orbits.take([0]), dict(zip(names, solution.values, strict=True)), names, joint
    )


def drawn(tied):
    """Orbits, and rotations, from the solution's own distribution."""
    noise = (
        np.random.default_rng(1).normal(size=(DRAWS, 12)) @ np.linalg.cholesky(tied.covariance).T
    )
    orbits = tied.orbit.take([0] * DRAWS)
    return replace(orbits, states=orbits.states + noise[:, :6]), noise[:, 6:] + [
        *tied.values.values()
    ]


def assert_scatter(sample, covariance):
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), sample.T)
    assert whitened @ whitened.T / len(sample) == pytest.approx(np.eye(len(covariance)), abs=0.12)


@pytest.mark.parametrize("rotated", [False, True])
def test_the_errors_of_a_place_against_monte_carlo(tied, rotated):
    time, (orbits, rotations) = -1500.0, drawn(tied)
    ours = predict(jpl_system(), tied, observations_at(["5"], [0], [time]), [Frame()] * rotated)
    places = observations_at(orbits.bodies, range(DRAWS), [time] * DRAWS)
    u = predict(jpl_system(), tied._replace(orbit=orbits), places).sight.direction
    if rotated:
        years = (time - tied.orbit.epochs[0]) / 365.25
        u = u + np.cross(u, rotations[:, :3] + years * rotations[:, 3:]) / MAS_PER_RAD
    east, north = replace(places.take([0]), ra=ours.ra, dec=ours.dec).tangent[0]
    assert_scatter(MAS_PER_RAD * np.column_stack([u @ east, u @ north]), ours.covariance[0])


def test_the_errors_of_elements_and_corrections_against_monte_carlo(tied):
    epoch, (orbits, _) = -1500.0, drawn(tied)
    covariance = tied.covariance[None, :6, :6]
    ours = osculate(jpl_system(), tied.orbit, covariance, tied.orbit, epoch)
    moved = jpl_system().move(orbits, epoch).states
    elements = elements_from_states(moved, jpl_system().ephemeris.gm[SUN])
    assert_scatter(elements - ours.elements, ours.covariance[0])
    each = osculate(jpl_system(), orbits, covariance, tied.orbit.take([0] * DRAWS), epoch)
    assert_scatter(each.corrections_mas, ours.corrections_covariance[0])


def test_a_correction_is_fitted_minus_starting():
    start = np.array([[2.7, 0.2, 10.0, 80.0, 70.0, 130.0]])
    before, after = (
        Orbits(["x"], np.zeros(1), states_from_elements(each))
        for each in (start, start + np.array([2.7e-6, -2e-6, 0, 0, 0, np.degrees(3e-6)]))
    )
    found = osculate(jpl_system(), after, np.zeros((1, 6, 6)), before, 0.0)
    assert found.corrections_mas[0] / MAS_PER_RAD == pytest.approx(
        [3e-6, 0, 0, 0, -2e-6, 1e-6], abs=1e-11
    )


def test_an_orbit_that_is_no_ellipse_has_no_anomaly_and_no_errors():
    fast = Orbits(["x"], np.zeros(1), np.array([[2.0, 0, 0, 0, 0.03, 0]]))
    found = osculate(jpl_system(), fast, np.eye(6)[None], fast, 0.0)
    assert np.isnan(found.elements[0, 5])
    assert np.isnan(found.covariance).all()


def test_elements_against_skyfield():
    states = packaged_orbits(["1", "2", "324", "433"]).states
    r, v = ECLIPTIC_FROM_ICRF @ states[:, :3].T, ECLIPTIC_FROM_ICRF @ states[:, 3:].T
    when, gm = load.timescale().tt_jd([2451545.0] * 4), GM_SUN * AU_KM**3 / DAY_S**2
    s = OsculatingElements(Distance(au=r), Velocity(au_per_d=v), when, gm)
    angles = (s.inclination, s.longitude_of_ascending_node, s.argument_of_periapsis, s.mean_anomaly)
    theirs = np.column_stack([s.semi_major_axis.au, s.eccentricity, *(a.degrees for a in angles)])
    assert elements_from_states(states) == pytest.approx(theirs, abs=1e-9)


def test_the_ellipse_is_measured_from_north_through_east():
    along = np.array([np.sin(np.radians(120)), np.cos(np.radians(120))])
    found = error_ellipse(np.array([4 * np.eye(2) + 21 * np.outer(along, along)]))
    assert np.ravel(found) == pytest.approx([5, 2, 120])


def test_dates_as_they_are_written():
    same = ["2000-01-01T12:00", "2451545.0", "2000 Jan 1.5", "2000-01-01 12:00:00Z"]
    assert set(listed(same).tt) == {np.datetime64("2000-01-01T12:01:04.184")}
    assert listed(["2000-01-01"], "tt").tt[0] == np.datetime64("2000-01-01")
    days, seconds = from_tt(stepped("2016-12-31", "2017-01-01T12:00", "12h").tt, "UTC")
    assert (days.tolist(), seconds.tolist()) == ([57753] * 2 + [57754] * 2, [0, 43200] * 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("2001-02-30", "2002-01-01", "1d"), "not in the calendar"),
        (("01/02/2001", "2002-01-01", "1d"), "the day or the month"),
        (("2001-01-01T25:00", "2002-01-01", "1d"), "not on the clock"),
        (("2003-01-01", "2002-01-01", "1d"), "is after"),
        (("2001-01-01", "2002-01-01", "0"), "not a length of time"),
        (("2001-01-01", "2002-01-01", "1s"), "the most is"),
        (("2001-01-01", "2002-01-01", "1d", "GPS"), "time scale"),
    ],
)
def test_dates_that_are_refused(arguments, cause):
    with pytest.raises(FrametieError, match=cause):
        stepped(*arguments)
