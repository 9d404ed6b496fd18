"""Radar delays and Doppler shifts, against Skyfield and against differences."""

from dataclasses import replace
from pathlib import Path

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation
from astropy.time import Time
from astropy.utils import iers as astropy_iers
from astropy_iers_data import IERS_A_FILE
from skyfield.api import load, load_file
from skyfield.data import iers
from skyfield.toposlib import ITRSPosition
from skyfield.units import Distance

from archive.base.units import AU_KM, DAY_S, J2000_JD, LIGHT_KM_S
from archive.formats.kernels import INSTALLED
from solver.dynamics.system import SolarSystem
from solver.equations.condition import AXES
from solver.estimation.model import Model
from solver.measurements.registry import measure
from solver.noise.settings import Noise
from solver.observing.echoes import Echoes
from solver.observing.sight import look
from solver.spec.definition import Spec
from tests.samples import jpl_system, observations_at, packaged_orbits

GOLDSTONE = np.array([-2353.621, -4641.341, 3677.052])
GREEN_BANK = np.array([882.590, -4924.872, 3943.729])
EROS_NEAR = np.array([4408.75, 4409.8125, 6946.875])  # in 2012 and 2019, above both horizons


def modelled(kind, times, orbit=None, states=None, hz=8560e6, surface=False):
    """The equations of echoes that were measured as 0, sent from Goldstone to Green Bank."""
    n = len(times)
    ends = np.tile(GOLDSTONE, (n, 1)), np.tile(GREEN_BANK, (n, 1))
    echoes = Echoes(
        np.arange(n), np.zeros(n), np.ones(n), np.full(n, hz), *ends, np.full(n, surface)
    )
    observations = observations_at(["433"], np.zeros(n, int), times, kind, echoes=echoes)
    sight = look(jpl_system(), orbit or packaged_orbits(["433"]), observations)
    sight = sight if states is None else replace(sight, states=states)
    return measure(observations, sight, Noise(errors="supplied")), sight


def test_a_delay_from_mars_against_skyfields_light_times():
    """Astropy gives the clocks. Shapiro's delay is the integral of the Sun's potential."""
    scale, kernel = load.timescale(builtin=True), load_file(INSTALLED["de440"])
    with Path(IERS_A_FILE).open("rb") as table:
        iers.install_polar_motion_table(scale, iers.parse_x_y_dut1_from_finals_all(table))
    mars, sun, day = kernel["mars barycenter"], kernel["sun"], 1334.75  # at 0.37 au, in 2003
    sender, receiver = (
        kernel["earth"] + ITRSPosition(Distance(km=p)) for p in (GOLDSTONE, GREEN_BANK)
    )

    def at(earlier):
        return scale.tdb_jd(J2000_JD + day, -earlier)

    def clock(place, earlier):
        site = EarthLocation.from_geocentric(*place, unit=u.km)
        time = Time(J2000_JD + day, -earlier, format="jd", scale="tdb", location=site)
        return time.delta_tdb_tt

    def shapiro(one, other):
        way = np.linspace(one, other, 4001) - sun.at(at(0)).position.km
        potential = 1.32712440041e11 / np.linalg.norm(way, axis=1)
        return 2 * np.trapezoid(potential, dx=np.linalg.norm(way[1] - way[0])) / LIGHT_KM_S**3

    down = receiver.at(at(0)).observe(mars).light_time
    both = down + mars.at(at(down)).observe(sender).light_time
    bounce = mars.at(at(down)).position.km
    slowed = sum(
        shapiro(bounce, end.position.km) for end in (receiver.at(at(0)), sender.at(at(both)))
    )
    with astropy_iers.conf.set_temp("auto_download", False):
        clocks = clock(GOLDSTONE, both) - clock(GREEN_BANK, 0)

    now = mars.at(at(0))
    state = np.append(now.position.km, now.velocity.km_per_s * DAY_S) / AU_KM
    ours = -modelled("delay", np.array([day]), states=state[None])[0].residual[0]
    kernel.close()
    assert abs(clocks) > 0.1e-6  # so it is tested
    # What is left is the air: 0.007 µs a leg over the sine of elevations of 30° to 40°.
    assert ours - 1e6 * (both * DAY_S + slowed + clocks) == pytest.approx(0.026, abs=0.006)


def test_the_doppler_shift_is_the_rate_of_the_delay():
    step = 2.0**-11  # of a day, and exact
    delays = [-modelled("delay", EROS_NEAR + n * step)[0].residual for n in (-2, -1, 1, 2)]
    rate = np.dot([1, -8, 8, -1], delays) / (12 * step * DAY_S) / 1e6
    shift, _ = modelled("doppler", EROS_NEAR)
    assert -shift.residual == pytest.approx(-8560e6 * rate, abs=0.005)

    of_orbfit, _ = modelled("doppler", EROS_NEAR, hz=np.nan)
    assert -of_orbfit.residual == pytest.approx(LIGHT_KM_S * DAY_S / 2 * rate, abs=0.01)
    assert (AXES[shift.axis[0]], AXES[of_orbfit.axis[0]]) == ("doppler", "range_rate")


@pytest.mark.parametrize("kind", ["delay", "doppler"])
def test_partials_against_differences(kind):
    orbit = jpl_system().move(packaged_orbits(["433"]), 5000.0)
    measured, sight = modelled(kind, EROS_NEAR, orbit)
    by_orbit = np.einsum("ij,ijk->ik", measured.by_state, sight.transition)
    differences = np.empty_like(by_orbit)
    for column, step in enumerate(np.diag([1e-7] * 3 + [1e-9] * 3)):
        up, down = (replace(orbit, states=orbit.states + s) for s in (step, -step))
        change = (
            modelled(kind, EROS_NEAR, down)[0].residual - modelled(kind, EROS_NEAR, up)[0].residual
        )
        differences[:, column] = change / (2 * step[column])
    assert (np.abs(by_orbit - differences) < 5e-4 * np.abs(differences).max(axis=0)).all()

    later, _ = modelled(kind, EROS_NEAR + 1 / DAY_S, orbit)
    assert measured.residual - later.residual == pytest.approx(measured.by_clock, rel=1e-3)
    assert not measured.by_sky.any()


@pytest.mark.parametrize("kind", ["position", "delay", "doppler"])
def test_partials_by_a_bodys_own_accelerations_against_differences(kind):
    names, n = ["a1", "a2", "a3"], len(EROS_NEAR)
    spec = Spec(
        name="x", nongravitational=dict.fromkeys(names, "all"), noise={"errors": "supplied"}
    )
    de440, ceres = jpl_system().ephemeris, packaged_orbits(["1"])
    model = Model(spec, SolarSystem(de440, 4000.0, 8300.0, ceres, [1e-13], pushes=names))
    ends = np.tile(GOLDSTONE, (n, 1)), np.tile(GREEN_BANK, (n, 1))
    echoes = Echoes(
        np.arange(n), np.zeros(n), np.ones(n), np.full(n, 8560e6), *ends, np.zeros(n, bool)
    )
    orbit = model.with_body_parameters(packaged_orbits(["433"]))
    seen = observations_at(
        ["433"], np.zeros(n, int), EROS_NEAR, kind, echoes=echoes, default_error=np.ones(n)
    )
    ra, dec = erfa.c2s(look(model.system, orbit, seen).direction)
    seen = replace(seen, ra=ra, dec=dec)

    def equations(**pushed):
        own = orbit.parameters | {name: np.array([value]) for name, value in pushed.items()}
        return model.equations(seen, replace(orbit, parameters=own), model.nominal)

    for column, name in enumerate(names, 6):
        change = equations(**{name: -1e-11}).residual - equations(**{name: 1e-11}).residual
        partials = equations().by_orbit[:, column]
        assert partials == pytest.approx(change / 2e-11, abs=1e-3 * np.abs(partials).max())


def test_an_echo_from_the_surface_comes_sooner_by_the_diameter():
    centre, surface = (modelled("delay", EROS_NEAR, surface=s)[0].residual for s in (False, True))
    assert surface - centre == pytest.approx(1e6 * 500 / LIGHT_KM_S)
