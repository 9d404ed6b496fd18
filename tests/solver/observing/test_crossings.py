"""Predicted crossings, and the crossing-point paper's experiment."""

import erfa
import numpy as np
import pytest
from astropy.time import Time

from archive.base.units import J2000_JD, MAS_PER_RAD
from solver.observing.crossings import find_crossings
from solver.observing.sight import astrometric_directions
from solver.observing.stations import geocentric_au, place_from_geodetic
from solver.reproduce import crossing
from solver.reproduce.crossing_simulation import BODIES, FIRST, LAST, LINKED, UNLINKED
from tests.samples import jpl_system, packaged_orbits

SPAN = (7000.0, 8400.0)


def directions(orbits, body, time, observer=None):
    observer = np.zeros((len(time), 3)) if observer is None else observer
    return astrometric_directions(jpl_system(), orbits, body, time, observer)


@pytest.mark.parametrize("bodies", [["2", "51"], ["433", "148"]])
def test_every_crossing_of_two_finely_drawn_paths_is_found(bodies):
    """Against the intersections of every two segments, on a plain map of RA and Dec."""
    orbits = packaged_orbits(bodies)
    times = np.arange(SPAN[0], SPAN[1] + 0.1, 0.7)
    paths = [erfa.c2s(directions(orbits, np.full(len(times), i), times)) for i in (0, 1)]
    (a, da), (b, db) = (
        (ra[:-1] + 1j * dec[:-1], np.diff(np.unwrap(ra) + 1j * dec)) for ra, dec in paths
    )
    gap = b - a[:, None]
    gap = erfa.anpm(gap.real) + 1j * gap.imag
    s, t = ((gap.conj() * d).imag / (da[:, None].conj() * db).imag for d in (db, da[:, None]))
    i, j = np.nonzero((s >= 0) & (s < 1) & (t >= 0) & (t < 1))

    found = find_crossings(jpl_system(), orbits, *SPAN)
    by_body = np.take_along_axis(found.time, np.argsort(found.body, axis=1), axis=1)
    assert len(i) > 0
    assert by_body[by_body[:, 0].argsort()] == pytest.approx(times[np.c_[i, j]], abs=1.0)


def test_both_bodies_are_at_the_place_as_a_station_sees_them():
    orbits = packaged_orbits(["1", "2", "4", "51"])
    place = place_from_geodetic(np.array([-104.0]), np.array([30.7]), np.array([2000.0]))[0]
    found = find_crossings(jpl_system(), orbits, *SPAN, place)
    assert len(found.body) >= len(find_crossings(jpl_system(), orbits, *SPAN).body) > 5
    assert (np.diff(found.time, axis=1) > 0).all()

    heading = []
    for body, time, elongation in zip(found.body.T, found.time.T, found.elongation.T, strict=True):
        now, later = (
            directions(orbits, body, t, geocentric_au(np.tile(place, (len(t), 1)), t))
            for t in (time, time + 1e-3)
        )
        assert erfa.sepp(now, found.direction).max() * MAS_PER_RAD < 0.2
        to_sun = -erfa.epv00(J2000_JD, time)[0]["p"]
        assert elongation == pytest.approx(erfa.sepp(now, to_sun), abs=1e-5)
        heading.append(erfa.pap(now, later))
    assert found.angle == pytest.approx(np.abs(erfa.anpm(heading[0] - heading[1])), abs=2e-3)


def test_the_command_predicts_in_tt_and_names_its_faults(cli):
    dates = ["--since", "2019", "--until", "2022"]
    found = cli("crossings", "predict", "Pallas", "51", "4", *dates, "--json")["crossings"]
    assert found
    for each in found:
        for end in (each["first"], each["second"]):
            time = np.array([(Time(end["tt"], scale="tt").tdb - Time("J2000", scale="tdb")).jd])
            seen = directions(packaged_orbits([end["body"]]), np.array([0]), time)
            place = erfa.s2c(*np.radians([each["ra_deg"], each["dec_deg"]]))
            assert erfa.sepp(seen, place)[0] * MAS_PER_RAD < 1
    assert "two different" in cli("crossings", "predict", "2", "Pallas", *dates, status=1).err
    day = ["--since", "2020-01-01", "--until", "2020-01-01"]
    assert cli("crossings", "predict", "1", "2", *day).out == "Crossings: 0.\n"


@pytest.fixture(scope="module")
def archive(new_database):
    return new_database()


@pytest.fixture(scope="module")
def experiment(archive):
    with archive.engine.connect() as connection:
        return crossing.prepare(connection)


def test_the_plates_are_as_the_paper_describes_them(experiment):
    plates = experiment.plates(np.random.default_rng(0))
    second = np.flatnonzero(plates.partner >= 0)
    assert (len(set(BODIES)), len(plates) - len(second), len(second)) == (34, 314, 47)
    assert FIRST - 1e-4 < plates.time.min() < plates.time.max() < LAST + 1e-4
    ends = np.concatenate([second, plates.partner[second]])
    assert set(BODIES) - {BODIES[i] for i in plates.body[ends]} == set(UNLINKED)

    residual = experiment.linked.equations(plates, experiment.truth, np.zeros(0))
    is_separation = residual.other_body >= 0
    assert residual.residual[~is_separation].std() == pytest.approx(250, rel=0.1)
    assert residual.residual[is_separation].std() == pytest.approx(15, rel=0.25)


def test_unlinked_bodies_come_out_as_without_crossing_points(experiment):
    trial = experiment.trial(0)
    assert trial.classical_solution.converged
    assert trial.linked_solution.converged
    assert trial.linked_solution.equations == trial.classical_solution.equations == 2 * 361
    assert trial.linked_solution.sigma0 == pytest.approx(1, abs=0.1)
    assert crossing.unlinked_difference_mas(trial) < 1e-3
    assert np.abs(trial.classical - trial.linked)[: len(LINKED)].max(axis=(1, 2)).min() > 1


def test_crossing_points_gain_on_the_whole(archive):
    (section,) = crossing.sections(archive.engine, lambda _: None, trials=4)
    assert [row.published.value for row in section.rows] == [0.091, 0.319, 0.054, 0.180]
    assert all(row.ours.value > 0 and row.data == "simulated" for row in section.rows)
    assert len(section.figures[1].points[0].x) == 24 * 21
