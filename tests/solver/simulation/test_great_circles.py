"""Simulated abscissae, against the equations of Morando & Bec-Borsenberger 1990, §3."""

import io
from dataclasses import replace

import numpy as np
import pytest
from numpy import cos, sin

from archive.base.errors import FrametieError, Problem
from archive.base.record import Record
from archive.base.units import MAS_PER_RAD, OBLIQUITY_RAD
from archive.formats.registry import ReadOptions, read
from solver.estimation.model import Model
from solver.observing.observations import BENDINGS, KINDS
from solver.observing.sight import astrometric_directions
from solver.reproduce import morando
from solver.spec.definition import Spec
from tests.fitting import campaign
from tests.samples import jpl_system

WHEN = {"body": "4", "station": "500", "JD_TT": "2448400.5"}
ON_CIRCLE = {"pole_lon": "270", "pole_lat": "90", "abscissa": "90.000", "ordinate": "0"}
BY_ANGLE = {"ra (deg)": "10.5", "dec": "-3.25", "scan_angle": "-30", "rms_scan (mas)": "12"}


def rows_of(*rows):
    lines = [",".join(WHEN | rows[0]), *(",".join(map(str, (WHEN | r).values())) for r in rows)]
    _, reading = read(io.BytesIO("\n".join(lines).encode()), "mine", ReadOptions())
    return [item for item in reading if isinstance(item, Record | Problem)]


def papers_matrix(pole_longitude, pole_latitude):
    i, u = np.pi / 2 - pole_latitude, np.pi / 2 + pole_longitude
    return np.array(
        [
            [cos(u), sin(u), 0 * u],
            [-sin(u) * cos(i), cos(u) * cos(i), sin(i)],
            [sin(u) * sin(i), -cos(u) * sin(i), cos(i)],
        ]
    ).transpose(2, 0, 1)


@pytest.mark.parametrize("ordinate_error_deg", [0, 1 / 60])
@pytest.mark.parametrize(
    ("pole", "tilt"),
    [(("pole_lon", "pole_lat"), OBLIQUITY_RAD), (("pole_ra (deg)", "pole_dec"), 0.0)],
)
def test_the_equations_are_the_papers(pole, tilt, ordinate_error_deg):
    blank, orbits = campaign(["4"])
    random, n = np.random.default_rng(5), len(blank)
    poles = random.uniform(0, 2 * np.pi, n), random.uniform(-1.5, 1.5, n)
    to_plane = [[1, 0, 0], [0, cos(tilt), sin(tilt)], [0, -sin(tilt), cos(tilt)]]
    matrix = papers_matrix(*poles) @ to_plane

    def on_circle(change=0.0):
        moved = replace(orbits, states=orbits.states + change)
        to = astrometric_directions(jpl_system(), moved, blank.body, blank.time, blank.observer)
        return np.einsum("nij,nj->in", matrix, to)

    x, y, z = on_circle()
    lam, beta, d_lam = np.arctan2(y, x), np.arcsin(z), random.normal(0, 50, n) / MAS_PER_RAD
    steps = np.diag([1e-6] * 3 + [1e-9] * 3)
    a, b, _ = np.stack([(on_circle(s) - on_circle(-s)) / (2 * s.sum()) for s in steps], axis=-1)
    by_orbit = MAS_PER_RAD * (b * cos(lam)[:, None] - a * sin(lam)[:, None])

    written = np.degrees([*poles, lam + d_lam, beta + np.radians(ordinate_error_deg)]).T.tolist()
    names = (*pole, "abscissa", "ordinate")
    records = rows_of(*(dict(zip(names, row, strict=True)) for row in written))
    stored = [(r.ra_deg, r.dec_deg, float(np.float32(r.scan_angle_deg))) for r in records]
    ra, dec, scan_angle = np.radians(stored).T
    kind = np.array([KINDS.index(record.kind) for record in records])
    bending = np.array([BENDINGS.index(record.bending) for record in records])
    scans = replace(blank, ra=ra, dec=dec, scan_angle=scan_angle, kind=kind, bending=bending)
    model = Model(Spec(name="x"), jpl_system())
    ours = model.equations(scans, orbits, model.nominal)

    tolerance_mas = 0.02 if ordinate_error_deg else 1e-4
    assert ours.residual == pytest.approx(cos(beta) * d_lam * MAS_PER_RAD, abs=tolerance_mas)
    scale = np.abs(by_orbit).max(axis=0)
    assert ours.by_orbit / scale == pytest.approx(by_orbit / scale, abs=1e-5)


def test_the_ecliptic_at_the_solstice_and_what_was_written():
    [record] = rows_of(ON_CIRCLE)
    place = record.ra_deg, record.dec_deg, record.scan_angle_deg
    assert place == pytest.approx((90, np.degrees(OBLIQUITY_RAD), 90))
    assert record.spare == ON_CIRCLE


def test_an_approximate_place_serves_for_the_ordinate():
    circle = {"pole_ra": "18 00 00", "pole_dec": "90", "abscissa": "40"}
    near, far = rows_of(*(circle | {"ra (deg)": ra, "dec": "0.5"} for ra in ("40.01", "220")))
    assert (near.ra_deg, near.dec_deg, near.spare["ra (deg)"]) == pytest.approx((40, 0.5, "40.01"))
    assert "check the pole" in far.cause


def test_the_position_angle_form():
    [record] = rows_of(BY_ANGLE)
    assert (record.kind, record.scan_angle_deg, record.rms_scan_mas) == ("abscissa", 330, 12)
    assert rows_of(BY_ANGLE | {"rms_ra (mas)": "5"})[0].kind == "position"
    assert "blank" in rows_of(BY_ANGLE | {"scan_angle": ""})[0].cause
    assert "J2000" in rows_of(BY_ANGLE | {"frame": "B1950"})[0].cause


@pytest.mark.parametrize(
    ("lacking", "message"), [("ordinate", "no ordinate"), ("pole_lat", "needs one pole")]
)
def test_a_lacking_column_is_named(lacking, message):
    with pytest.raises(FrametieError, match=message):
        rows_of({name: cell for name, cell in ON_CIRCLE.items() if name != lacking})


def test_the_uniform_disc_against_a_sum():
    x, y = np.meshgrid(*[np.linspace(-1, 1, 1000)] * 2)
    lit = (x**2 + y**2 < 1) & (x > -cos(0.6) * np.sqrt(1 - y**2))
    assert morando.uniform(0.6) == pytest.approx(x[lit].mean(), abs=2e-4)


@pytest.mark.any_edition
def test_the_annex_adds_three_bodies_to_the_papers_list(real):
    bodies, ceres = morando.sections(real.engine, print)
    assert [(row.published.value, row.ours.value) for row in bodies.rows] == [(45, 48), (45, 45)]
    assert "9, 30, 324" in bodies.note
    assert ceres.rows[-1].ours.value == pytest.approx(5.15, abs=0.01)


def test_without_the_annex_its_rows_are_missing(db):
    bodies, _ = morando.sections(db.engine, print)
    assert {row.data for row in bodies.rows} == {"missing"}
