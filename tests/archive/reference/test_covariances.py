"""OrbFit's and JPL's orbits with their covariances, against Skyfield's two-body motion."""

import json
from pathlib import Path

import numpy as np
import pytest
from skyfield.api import load
from skyfield.elementslib import OsculatingElements
from skyfield.framelib import ecliptic_J2000_frame
from skyfield.units import Distance, Velocity

from archive.base.errors import BadFileError, FrametieError
from archive.base.units import AU_KM, DAY_S, GM_SUN
from archive.reference.orbits import find_covariances, find_orbits, load_orbits
from archive.schema.base import STATE_COLUMNS
from tests.samples import sbdb_reply

CASE = Path(__file__).parents[2] / "cases" / "reference" / "orbit.eq1"
HEADER = ("format  = 'OEF2.0'  ! file format", "rectype = 'ML'", "refsys  = ECLM J2000")
EPOCH = load.timescale().tdb_jd(2461000.5)
STATE = np.array([1.3, -2.1, -0.4, 0.008, 0.005, 0.0035])
SIGMAS = np.array([1e-7, 2e-7, 3e-7, 1e-9, 2e-9, 1e-9])
MATRIX = (0.7 * np.eye(6) + 0.3) * np.outer(SIGMAS, SIGMAS)


def elements(state, kind):
    position, velocity = state.reshape(2, 3) @ ecliptic_J2000_frame.rotation_at(EPOCH).T
    gm_km3_s2 = GM_SUN * AU_KM**3 / DAY_S**2
    o = OsculatingElements(Distance(position), Velocity(velocity), EPOCH, gm_km3_s2)
    a, e, i = o.semi_major_axis.au, o.eccentricity, o.inclination.radians
    node, perihelion = o.longitude_of_ascending_node.radians, o.longitude_of_periapsis.radians
    angles = np.degrees([i, node, o.argument_of_periapsis.radians])
    passage = 61000 - o.mean_anomaly.degrees / o.mean_motion_per_day.degrees
    h_k = e * np.array([np.sin(perihelion), np.cos(perihelion)])
    p_q = np.tan(i / 2) * np.array([np.sin(node), np.cos(node)])
    forms = {
        "KEP": [a, e, *angles, o.mean_anomaly.degrees],
        "EQU": [a, *h_k, *p_q, o.mean_longitude.degrees],
        "COM": [o.periapsis_distance.au, e, *angles, passage],
        "CAR": [*position, *velocity],
    }
    return np.array(forms[kind])


def published(kind):
    """The elements of STATE and their covariance, with an A2 that is correlated with the first."""
    steps = np.diag(100 * SIGMAS)
    differences = [elements(STATE + step, kind) - elements(STATE - step, kind) for step in steps]
    jacobian = np.eye(7)
    jacobian[:6, :6] = np.transpose(differences) / (200 * SIGMAS)
    return elements(STATE, kind), jacobian @ with_a2() @ jacobian.T


def with_a2():
    matrix = np.pad(MATRIX, (0, 1))
    matrix[6, 6], matrix[0, 6], matrix[6, 0] = 1e-30, 5e-23, 5e-23
    return matrix


def assert_stored(connection):
    ((_, found),) = find_covariances(connection, ["99002", "1"]).values()
    assert (found.epoch_jd_tdb, found.names[5:]) == (EPOCH.tdb, ("vz", "A2"))
    assert found.values[:6] == pytest.approx(STATE, abs=1e-10)
    assert found.values[6] == pytest.approx(-3e-14, rel=1e-12, abs=0)
    scale = np.append(SIGMAS, 1e-15)
    assert abs((found.matrix - with_a2()) / np.outer(scale, scale)).max() < 1e-4


def words(values):
    return " ".join(f"{value:.16E}" for value in values)


@pytest.mark.parametrize("kind", ["EQU", "KEP", "COM", "CAR"])
def test_orbfits_elements_and_covariance(connection, write, kind):
    values, matrix = published(kind)
    unit = np.array([1] * 6 + [1e10])
    triangle = (matrix * np.outer(unit, unit))[np.triu_indices(7)]
    lines = [
        *(*HEADER, "END_OF_HEADER", "99002", "! elements", f" {kind} {words(values)}"),
        *(" MJD 61000.0 TDT", " MAG 13.0 0.15", " LSP 1 2 7 2", " NGR 0.0 -3.0E-04"),
        *(f" COV {words(triangle[i : i + 3])}" for i in range(0, 28, 3)),
        " NOR 1.0 2.0 3.0",
    ]
    load_orbits(connection, write("a.eq0", *lines))
    assert_stored(connection)
    (row,) = find_orbits(connection, ["99002"])
    assert [getattr(row, name) for name in STATE_COLUMNS] == pytest.approx(STATE, abs=1e-10)


def test_jpls_covariance_keeps_its_own_epoch(connection, write):
    values, matrix = published("COM")
    order = [1, 0, 5, 3, 4, 2, 6]
    values[5] += 2_400_000.5
    reply = sbdb_reply("99002 (2000 AB1)")
    reply["orbit"]["model_pars"] = [{"name": "A2", "value": "-3.E-14"}]
    names = ("q", "e", "i", "om", "w", "tp")
    reply["orbit"]["covariance"] = {
        "epoch": "2461000.5",
        "labels": ["e", "q", "tp", "node", "peri", "i", "A2"],
        "data": matrix[np.ix_(order, order)].astype(str).tolist(),
        "elements": [{"name": n, "value": str(v)} for n, v in zip(names, values, strict=True)],
    }
    load_orbits(connection, write("a.json", json.dumps(reply)))
    load_orbits(connection, CASE)  # a newer orbit without a covariance does not hide it
    assert_stored(connection)

    reply["orbit"]["covariance"]["data"][0][1] = "1"
    with pytest.raises(BadFileError, match="not symmetric"):
        load_orbits(connection, write("b.json", json.dumps(reply)))


def test_an_orbit_without_a_covariance_and_a_catalogue(connection, write):
    load_orbits(connection, CASE)
    given = [2.8, -0.08, 0.12, -0.04, 0.05, 96.5]
    header = (HEADER[0], "rectype = '1L'", "elem = 'EQU'", HEADER[2], "END_OF_HEADER")
    load_orbits(connection, write("all.cat", *header, f"'2000AB1' 61000.0 {words(given)} 13 .15 0"))
    for row in find_orbits(connection, ["99002", "2000 AB1"]):
        state = np.array([getattr(row, name) for name in STATE_COLUMNS])
        assert elements(state, "EQU") == pytest.approx(given, abs=1e-9)
        assert (row.epoch_jd_tdb, row.h_mag, row.g_slope) == (2461000.5, 13, 0.15)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ECLM J2000", "ECLM B1950", "refsys"),
        ("TDT", "UTC", "line 5: the orbit needs its epoch"),
        (" MAG", " CEN", "keyword CEN"),
        (" MAG", " COV", "COV has 2 numbers"),
        ("96.5000000000000", "", "six elements"),
    ],
)
def test_what_is_not_understood_is_refused(connection, write, old, new, cause):
    with pytest.raises(FrametieError, match=cause):
        load_orbits(connection, write("a.eq1", CASE.read_text().replace(old, new)))
