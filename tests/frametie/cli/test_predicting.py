from datetime import date, datetime

import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time

import frametie
from archive.base.elements import elements_from_states
from archive.base.units import MAS_PER_DEG
from archive.reference.orbits import load_orbits
from tests.samples import obs80

CAMPAIGN = """
[campaign]
truth = { eps_z = 500 }
[[campaign.series]]
instrument = "ground"
station = "089"
bodies = [5, 6, 7]
since = 1985
until = 1995
sigma_mas = 10
[dynamics]
ephemeris = "de200"
asteroids = [1]
"""


@pytest.fixture(scope="module")
def solved(new_database, tmp_path_factory):
    database, spec = new_database(), tmp_path_factory.mktemp("spec") / "turned.toml"
    spec.write_text(CAMPAIGN)
    with frametie.Archive(database.url) as archive:
        yield ("--db", database.url), archive, archive.solve(spec)


def test_places_against_horizons(data, db, write):
    """Horizons' own state is held, so only its dynamics and its geometry are compared."""
    body, jd, *state = np.loadtxt(
        data / "horizons/short_arc_states.csv", delimiter=",", skiprows=1
    )[0]
    theirs = Table.read(data / "horizons/short_arc_positions.csv")
    theirs = theirs[(theirs["number"] == body) & (theirs["station"] == "X05")]
    elements = ",".join(map(str, elements_from_states(np.array([state]))[0]))
    orbit = write("orbit.csv", "number,epoch,a,e,i,om,w,ma", f"2,{jd},{elements}")
    with db.engine.begin() as connection:
        load_orbits(connection, orbit)
    held = ["orbits.fit = false", f"frame = {{ epoch_jd = {jd}, rotation = false, spin = false }}"]
    with frametie.Archive(db.url) as archive:
        archive.ingest(write("invented.obs80", obs80("00002", "2015 08 01.00000")))
        run = archive.solve(write("held.toml", *held, 'rejection.method = "none"'))
        ours = archive.predict(run, "Pallas", Time(theirs["mjd_utc"], format="mjd"), station="X05")
        assert ours["major_mas"].mask.all()
        assert archive.orbits(run)["sigma_x_au"].mask.all()
    for name, tolerance in [("ra_deg", 3e-8), ("dec_deg", 3e-8), ("distance_au", 1e-8)]:
        assert ours[name].tolist() == pytest.approx(theirs[name].tolist(), abs=tolerance)
    assert ours["phase_angle_deg"].tolist() == pytest.approx(theirs["phase_deg"].tolist(), abs=0.02)


def test_the_catalogues_frame_gives_back_the_observations(solved):
    _, archive, run = solved
    seen = archive.residuals(run)
    seen = seen[(seen["body"] == "6") & (seen["axis"] == "ra")]

    def east_mas(frame):
        ours = archive.predict(run, 6, seen["jd_tt"], station="089", time_scale="TT", frame=frame)
        return (seen["ra_deg"] - ours["ra_deg"]) * np.cos(np.radians(seen["dec_deg"])) * MAS_PER_DEG

    # A plate also holds a little light bending.
    assert np.abs(east_mas("catalogue") - seen["residual_mas"]).max() < 2
    assert np.mean(east_mas("ephemeris")) < -400


def test_the_rates_are_those_of_the_places(cli, solved):
    db, _, run = solved
    span = ["--from", "1990-01-01", "--to", "1990-01-01T00:02", "--step", "1min"]
    before, now, after = cli("predict", run.id, 5, *span, "--station", "089", *db, "--json")[
        "predictions"
    ]
    assert (now["time"], now["time_scale"], now["frame"]) == (
        "1990-01-01T00:01:00.000",
        "UT",
        "DE200",
    )
    for axis, factor in [("ra", np.cos(np.radians(now["dec_deg"]))), ("dec", 1)]:
        rate = (after[f"{axis}_deg"] - before[f"{axis}_deg"]) * factor * 3600 * 30
        assert now[f"{axis}_rate_arcsec_h"] == pytest.approx(rate, abs=0.002)


@pytest.mark.parametrize(
    "dates",
    [
        date(1990, 1, 1),
        [datetime(1990, 1, 1)],
        np.datetime64("1990-01-01T00:00"),
        (each for each in [2447892.5]),
        [Time("1990-01-01", scale="tt")],
    ],
    ids=["date", "datetimes", "datetime64", "generator", "Times"],
)
def test_dates_and_stations_as_programs_give_them(solved, dates):
    _, archive, run = solved
    (wanted,) = archive.predict(run, 6, "1990-01-01", station="711", time_scale="TT")
    (found,) = archive.predict(run, 6, dates, station=711, time_scale="TT")
    assert (found["jd_tt"], found["ra_deg"]) == (2447892.5, wanted["ra_deg"])


def test_what_is_printed_and_written(cli, solved, tmp_path):
    db, archive, run = solved
    printed = cli("predict", run.id, "Hebe", "2016-12-31T23:59:60", "--frame", "catalogue", *db).out
    for words in ("SIMULATED", "in the frame of ICRS", "2016-12-31T23:59:60"):
        assert words in printed
    cli("predict", run.id, 6, "1990-01-01", "-o", tmp_path / "p.ecsv", *db)
    assert (
        Table.read(tmp_path / "p.ecsv")["ra_deg"] == archive.predict(run, 6, "1990-01-01")["ra_deg"]
    )

    assert "Δa/a" in cli("runs", "elements", run.id, *db).out
    listed = cli("runs", "elements", run.id, "--epoch", 2450000.5, *db, "--json")["elements"]
    cli("runs", "export", run.id, "elements", "--epoch", 2450000.5, "-o", tmp_path / "e.vot", *db)
    for table in (Table.read(tmp_path / "e.vot"), archive.elements(run, epoch_jd=2450000.5)):
        assert table["sigma_a_au"].tolist() == [row["sigma_a_au"] for row in listed]
    # The starting orbits are the simulation's truth.
    assert all(abs(row["dp_mas"]) < 4 * row["sigma_dp_mas"] for row in listed)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("predict turned 5", "either some dates"),
        ("predict turned 5 1990-01-01 --step 1d", "either some dates"),
        ("predict turned 1 1990-01-01", "has no orbit of 1"),
        ("predict turned Nemo 1990-01-01", "no body called"),
        ("predict turned 5 2040-01-01", "does not hold the dates"),
        ("predict turned 5 1990-01-01 --station 250", "fixed place"),
        ("runs elements turned --epoch 1995", "does not hold the epoch"),
        ("runs elements turned --epoch nan", "not a Julian Date"),
        ("runs export turned orbits --epoch 2450000.5", "elements only"),
    ],
)
def test_faults_are_named(cli, solved, command, cause):
    assert cause in cli(*command.split(), *solved[0], status=1).err
