"""Fitting Gaia's observations: the conventions, the covariance of a transit, and the releases."""

from dataclasses import replace

import erfa
import numpy as np
import pytest
from sqlalchemy import select, update

from archive.base.errors import FrametieError
from archive.base.units import LIGHT_AU_D, MAS_PER_RAD
from archive.ingest.loading import ingest_file
from archive.schema.observations import observation
from archive.schema.runs import residual, snapshot
from solver.dynamics.ephemeris import EARTH
from solver.observing.observations import BENDINGS
from solver.observing.sight import look, observed_minus_computed
from solver.runs.prepare.loading import starting_orbits
from solver.runs.prepare.model import make_model
from solver.runs.prepare.observations import load_selected
from solver.runs.prepare.snapshot import freeze
from solver.runs.solve import solve
from solver.spec.definition import Spec, load_spec
from tests.archive.formats.test_gaia import DR2
from tests.samples import jpl_system, obs80

GAIA = observation.c.station == "258"
SAMPLE = "gaia/fpr_ceres_sample.csv"

DR3 = DR2 | {f"{axis}_gaia_geocentric": "0.005" for axis in "xyz"} | {"epoch": "2000.2501"}
FPR = DR3 | {"is_rejected": "false", "epoch": "2000.2502"}


def on_scan(observations, offsets):
    """Along and across the scan."""
    sin, cos = np.sin(observations.scan_angle), np.cos(observations.scan_angle)
    return offsets[:, 0] * sin + offsets[:, 1] * cos, offsets[:, 0] * cos - offsets[:, 1] * sin


@pytest.fixture
def ceres(connection, data):
    """The four real rows that Gaia's own fit of the orbit kept, and JPL's orbit."""
    ingest_file(connection, data / SAMPLE)
    bodies = starting_orbits(connection, ["1"])
    return load_selected(connection, GAIA & observation.c.line.between(5, 8), bodies), bodies.orbits


def test_real_rows_hold_no_aberration(ceres):
    rows, orbits = ceres
    straight = replace(rows, bending=np.full(4, BENDINGS.index("none")))
    sight = look(jpl_system(), orbits, straight)
    along, _ = on_scan(rows, observed_minus_computed(rows, sight))
    assert np.abs(along) == pytest.approx([7.5] * 4, abs=1.6)

    velocity = jpl_system().states_of(EARTH, rows.time)[:, 3:] / LIGHT_AU_D
    aberrated = erfa.ab(sight.direction, velocity, 1.0, np.sqrt(1 - erfa.pdp(velocity, velocity)))
    assert (erfa.sepp(aberrated, rows.axes[:, 2]) * MAS_PER_RAD > 10_000).all()


def test_real_rows_with_the_full_model(ceres):
    rows, orbits = ceres
    assert rows.with_bending("full").all()
    along, _ = on_scan(rows, observed_minus_computed(rows, look(jpl_system(), orbits, rows)))
    assert np.abs(along).max() < 7
    assert np.ptp(along) < 3 * 1.3  # their random error along the scan


def test_the_preset_leaves_out_what_gaia_doubts(connection, data, write):
    """Each real row has a doubt, so the transit with the outcome 2 is given the outcome 1."""
    mended = (data / SAMPLE).read_text().replace(",2,1,false", ",1,1,false")
    ingest_file(connection, write("sample.csv", mended))
    warnings = warnings_of(connection, load_spec("gaia/fpr").replace(noise={"errors": "equal"}))
    assert "Left out 6 observations that are rejected" in warnings
    assert "3 observations by Gaia are weighted alike" in warnings


def small_campaign(**settings):
    """Bright and faint bodies, with a systematic error as large as the random one."""
    series = {"instrument": "gaia", "bodies": [1, 6, 433, 1000], "since": 2015, "until": 2017}
    campaign = {"series": [series | {"systematic_mas": 0.5}], "truth": {"eps_x": 3, "omega_z": 1}}
    spec = load_spec("gaia/fpr").replace(campaign=campaign, dataset={}, dynamics={"asteroids": []})
    return spec.replace(**settings)


def dense_covariance(rows):
    """From the table's columns, with nothing of the solver's."""

    def ellipse(row, part):
        east, north, corr = (row[f"{part}_{name}"] for name in ("ra_mas", "dec_mas", "corr"))
        return np.array([[east**2, corr * east * north], [corr * east * north, north**2]])

    roots = np.array([np.linalg.cholesky(ellipse(row, "sys")) for row in rows])
    transit = np.array([f"{row['designation']} {row['transit_id']}" for row in rows])
    blocks = np.einsum("aik,bjk,ab->aibj", roots, roots, transit[:, None] == transit)
    for i, row in enumerate(rows):
        blocks[i, :, i] += ellipse(row, "rms")
    return blocks.reshape(2 * len(rows), -1)


def test_a_solve_is_dense_generalised_least_squares(db):
    run = solve(db.engine, small_campaign(rejection={"method": "none"}))
    with db.engine.connect() as connection:
        bodies = starting_orbits(connection, ["1", "6", "433", "1000"])
        o = load_selected(connection, GAIA, bodies)
        stored = {row["id"]: row for row in connection.execute(select(observation)).mappings()}
        model = make_model(connection, run.spec, bodies, o.time.min(), o.time.max())
    sight = look(model.system, model.system.move(bodies.orbits, model.epoch), o)

    sin_ra, cos_ra, sin_dec, cos_dec = np.sin(o.ra), np.cos(o.ra), np.sin(o.dec), np.cos(o.dec)
    east, north = [sin_dec * cos_ra, sin_dec * sin_ra, -cos_dec], [-sin_ra, cos_ra, 0 * o.ra]
    by_eps = np.transpose([east, north], (2, 0, 1))  # Batrakov et al. 1999, eq. 1
    years = (o.time - model.epoch)[:, None, None] / 365.25
    by_orbits = [sight.by_orbit * (o.body == body)[:, None, None] for body in range(4)]
    columns = [by_eps, by_eps * years, *by_orbits, observed_minus_computed(o, sight)[:, :, None]]
    factor = np.linalg.cholesky(dense_covariance([stored[id] for id in o.id]))
    white = np.linalg.solve(factor, np.concatenate(columns, axis=2).reshape(2 * len(o), -1))
    scale = np.linalg.norm(white[:, :-1], axis=0)
    inverse = np.linalg.pinv(white[:, :-1] / scale) / scale[:, None]
    values = inverse @ white[:, -1]
    chi2 = np.sum((white[:, -1] - white[:, :-1] @ values) ** 2) / (2 * len(o) - len(values))

    covariance = chi2 * (inverse @ inverse.T)[:6, :6]
    sigma = np.sqrt(covariance.diagonal())
    ours = np.array([each.value for each in run.parameters.values()])
    assert (ours - values[:6]) / sigma == pytest.approx(0, abs=1e-3)
    assert (run.covariance - covariance) / np.outer(sigma, sigma) == pytest.approx(0, abs=1e-3)
    assert run.chi2_per_dof == pytest.approx(chi2, rel=1e-3)
    assert chi2 == pytest.approx(1, abs=0.12)
    assert run.warnings == []


def test_chi2_finds_an_error_along_the_scan_that_hides_in_ra_and_dec(db):
    spec = small_campaign()
    solve(db.engine, spec)
    o = observation.c
    with db.engine.begin() as connection:
        oblique = select(observation).where(o.rms_ra_mas > 200, o.rms_dec_mas > 200)
        row = connection.execute(oblique.order_by(o.id)).first()
        angle, step_deg = np.radians(row.scan_angle_deg), 10 / 3.6e6
        moved = {
            "ra_deg": row.ra_deg + step_deg * np.sin(angle) / np.cos(np.radians(row.dec_deg)),
            "dec_deg": row.dec_deg + step_deg * np.cos(angle),
        }
        connection.exec_driver_sql("SET LOCAL session_replication_role = replica")  # no guards
        connection.execute(update(observation).where(o.id == row.id).values(moved))
    run = solve(db.engine, spec.replace(campaign=None, dataset={"simulated": "only"}))
    with db.engine.connect() as connection:
        rejected = select(residual.c.observation_id).where(residual.c.rejected)
        assert connection.scalars(rejected.where(residual.c.run_id == run.id)).all() == [row.id] * 2


def load(connection, write, *rows):
    for i, row in enumerate(rows):
        ingest_file(connection, write(f"{i}.csv", ",".join(row), ",".join(row.values())))


def warnings_of(connection, spec):
    frozen = snapshot.c.id == freeze(connection, spec)
    return " ".join(connection.scalar(select(snapshot.c.warnings).where(frozen)))


@pytest.mark.parametrize("rows", [(DR2, DR3), (DR2, FPR), (DR3, FPR)])
def test_two_releases_are_refused(connection, write, rows):
    load(connection, write, *rows)
    with pytest.raises(FrametieError, match=r"of 21 for the same dates from both DR. and"):
        freeze(connection, Spec(name="x", noise={"consortia": "mean"}))


def test_releases_may_share_out_the_dates_or_the_bodies(connection, write):
    load(connection, write, DR2, DR3 | {"number_mp": "22"}, FPR | {"epoch": "3000.5"})
    assert warnings_of(connection, Spec(name="x", noise={"errors": "supplied"})) == ""
    for errors in ("equal", "rules"):
        spec = Spec(name="x", noise={"errors": errors})
        assert "3 observations by Gaia are weighted alike" in warnings_of(connection, spec)


def test_the_mpcs_copy_of_another_ccd_is_refused(connection, write):
    line = obs80("00021", "2015 06 24.24940", "00 42 00.000", "-03 15 00.00", "258", note="S")
    place = f"{line[:14]}s{line[15:32]}1 +747989.000 +747989.000 +747989.000"
    ingest_file(connection, write("mpc.obs80", line, f"{place:<77}258"))
    supplied = Spec(name="x", noise={"errors": "supplied"})
    assert "lack their error ellipses" in warnings_of(connection, supplied)

    load(connection, write, FPR)
    with pytest.raises(FrametieError, match="both FPR and copies that name no release"):
        freeze(connection, supplied)
    assert warnings_of(connection, load_spec("gaia/fpr")) == ""
    others = {"stations": ["258"], "exclude": [{"consortia": ["FPR"]}]}
    assert warnings_of(connection, supplied.replace(dataset={"exclude": [others]})) == ""
