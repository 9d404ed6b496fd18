import csv
import gzip
from dataclasses import replace

import erfa
import numpy as np
import pytest
from skyfield.api import load, load_file
from skyfield.relativity import add_deflection

from archive.base.timescales import tdb_days, to_tt, tt_days
from archive.base.units import J2000_JD, MAS_PER_RAD
from archive.formats.kernels import INSTALLED
from solver.dynamics.ephemeris import EARTH
from solver.dynamics.system import Orbits
from solver.estimation.model import Model
from solver.observing.photocentre import lommel_seeliger, photocentre_offset
from solver.observing.sight import look, observed_minus_computed
from solver.observing.stations import geocentric_au
from solver.parameters.rotation import rotation_partials
from solver.runs.prepare.loading import station_place
from solver.runs.prepare.model import complete
from solver.spec.definition import Spec
from tests.samples import jpl_system, observations_at, packaged_orbits


def where_predicted(orbits, times, **options):
    blank = observations_at(orbits.bodies, np.zeros(len(times), int), times, **options)
    ra, dec = erfa.c2s(look(jpl_system(), orbits, blank).direction)
    return replace(blank, ra=ra, dec=dec)


def test_short_arcs_against_horizons(data, connection):
    states = np.loadtxt(data / "horizons/short_arc_states.csv", delimiter=",", skiprows=1)
    positions = list(
        csv.DictReader((data / "horizons/short_arc_positions.csv").read_text().splitlines())
    )
    assert len(states) == 9
    for number, jd, *state in states:
        body = str(int(number))
        rows = [row for row in positions if row["number"] == body]
        mjd, ra, dec, phase = (
            np.array([float(r[k]) for r in rows])
            for k in ("mjd_utc", "ra_deg", "dec_deg", "phase_deg")
        )
        tt = to_tt(mjd // 1, mjd % 1 * 86400, "UTC")
        places = np.array([station_place(connection, row["station"]) for row in rows])
        observations = observations_at(
            [body],
            np.zeros(len(rows), int),
            tdb_days(tt),
            ra=np.radians(ra),
            dec=np.radians(dec),
            observer=geocentric_au(places, tt_days(tt)),
        )
        sight = look(
            jpl_system(), Orbits([body], np.array([jd - J2000_JD]), np.array([state])), observations
        )
        worst_mas = np.hypot(*observed_minus_computed(observations, sight).T).max()
        assert worst_mas < (1.5 if body == "6522" else 0.1), body
        assert np.degrees(sight.phase_angle) == pytest.approx(phase, abs=0.02)


def test_geometry_against_the_hipparcos_photometry(data):
    with gzip.open(data / "hipparcos/solar_hp.dat.gz", "rt") as file:
        rows = np.array([line.split("|") for line in file if line.startswith("  4|")])
    time, distance, phase = rows[:, [1, 7, 8]].astype(float).T
    vesta = packaged_orbits(["4"])
    sight = look(jpl_system(), vesta, where_predicted(vesta, time + 2440000 - J2000_JD))
    assert sight.distance == pytest.approx(distance, abs=0.002)
    assert np.degrees(sight.phase_angle) == pytest.approx(phase, abs=0.1)


def test_light_bending_against_skyfield():
    ceres, times = packaged_orbits(["1"]), np.linspace(7000, 7460, 12)
    sights = {
        bending: look(jpl_system(), ceres, observations_at(["1"], [0] * 12, times, bending=bending))
        for bending in ("none", "full", "differential")
    }
    earth, when = (
        jpl_system().states_of(EARTH, times)[:, :3].T,
        load.timescale().tdb_jd(J2000_JD, times),
    )

    def bent(vectors):
        moved = vectors.T.copy()
        add_deflection(moved, earth, planets, when, np.array(False), count=1)
        return (moved / np.linalg.norm(moved, axis=0)).T

    planets = load_file(INSTALLED["de440"])
    straight, to_body = sights["none"].direction, sights["none"].to_body
    body, star = bent(to_body) - straight, bent(to_body * 1e6) - straight
    planets.close()
    assert np.abs(body - star).max() * MAS_PER_RAD > 2
    for bending, expected in [("full", body), ("differential", body - star)]:
        assert np.abs(sights[bending].direction - straight - expected).max() * MAS_PER_RAD < 0.01


@pytest.mark.parametrize("phase_deg", [5, 25, 80])
def test_lommel_seeliger_against_a_sum_over_the_disc(phase_deg):
    phase = np.radians(phase_deg)
    x, y = np.meshgrid(*[np.linspace(-1, 1, 2001)] * 2)
    seen = np.sqrt(np.maximum(1 - x**2 - y**2, 0))
    lit = np.maximum(x * np.sin(phase) + seen * np.cos(phase), 0) * (seen > 0)
    brightness = lit / np.maximum(lit + seen, 1e-12)
    assert lommel_seeliger(phase) == pytest.approx(np.average(x, weights=brightness), abs=3e-4)


def test_the_photocentre_lies_towards_the_sun():
    ceres = packaged_orbits(["1"])
    observations = where_predicted(ceres, np.linspace(7000, 7400, 9))
    sight = look(jpl_system(), ceres, observations)
    east, north = photocentre_offset("lommel-seeliger", observations, sight).T
    to_sun = erfa.pap(sight.direction, sight.to_body + sight.to_sun)
    assert np.arctan2(east, north) == pytest.approx(to_sun, abs=1e-6)


def test_the_rotation_is_equation_1_of_batrakov():
    ra, dec = 1.1, -0.4
    observations = observations_at(["1"], [0], [0.0], ra=np.array([ra]), dec=np.array([dec]))
    partials = rotation_partials(observations, J2000_JD)[0, :, :3]
    assert partials[0] == pytest.approx(
        [np.sin(dec) * np.cos(ra), np.sin(dec) * np.sin(ra), -np.cos(dec)]
    )
    assert partials[1] == pytest.approx([-np.sin(ra), np.cos(ra), 0])


def test_the_fk5_correction_against_erfa(connection):
    spec = Spec(name="x", corrections=[{"frame": "FK5"}], frame={"rotation": False, "spin": False})
    model = Model(complete(connection, spec)[0], jpl_system())
    ceres, times = packaged_orbits(["1"]), np.linspace(-14000, 0, 20)
    icrs = where_predicted(ceres, times, subsets=model.spec.subsets())
    ra, dec, *_ = erfa.hfk5z(icrs.ra, icrs.dec, J2000_JD, times)
    in_fk5 = replace(icrs, ra=ra, dec=dec)
    assert np.abs(model.equations(in_fk5, ceres, np.zeros(0)).residual).max() < 0.001
    uncorrected = replace(in_fk5, membership=np.zeros(20, int))
    assert np.abs(model.equations(uncorrected, ceres, np.zeros(0)).residual).max() > 20


@pytest.mark.parametrize("kind", ["position", "abscissa"])
def test_every_partial_against_differences(kind):
    spec = Spec(name="x", zero_points=[{}], phase={"fit": [2], "others": "shared"})
    model = Model(spec, jpl_system())
    orbits = jpl_system().move(packaged_orbits(["2"]), model.epoch)
    observations = where_predicted(orbits, np.linspace(-9000, 2000, 15), kind=kind)
    values = np.ones(len(model.parameters))
    equations = model.equations(observations, orbits, values)

    def computed(state_step, value_step):
        moved = replace(orbits, states=orbits.states + state_step)
        return -model.equations(observations, moved, values + value_step).residual

    for column, step in enumerate(np.diag([1e-7] * 3 + [1e-9] * 3)):
        differences = (computed(step, 0) - computed(-step, 0)) / (2 * step[column])
        assert equations.by_orbit[:, column] == pytest.approx(
            differences, abs=1e-5 * np.abs(differences).max()
        )
    for column, step in enumerate(np.eye(len(values))):
        differences = (computed(0, step) - computed(0, -step)) / 2
        assert equations.by_parameter.toarray()[:, column] == pytest.approx(differences, abs=1e-9)
