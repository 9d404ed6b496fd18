from pathlib import Path

import erfa
import jpl_debias_2018
import numpy as np
import pytest
from astropy import units
from astropy_healpix import HEALPix
from sqlalchemy import select

from archive.base.errors import FrametieError
from archive.formats.registry import ReadOptions
from archive.ingest.loading import ingest_file
from archive.reference.biases import load_biases
from archive.schema.reference import ROTATION_COLUMNS, frame
from solver.runs.prepare.loading import load_plan
from solver.runs.prepare.model import complete
from solver.runs.prepare.observations import load_observations
from solver.runs.prepare.snapshot import freeze
from solver.runs.solve import solve
from solver.spec.definition import Spec
from tests.samples import obs80


def frozen(connection, *corrections):
    spec, _ = complete(connection, Spec(name="x", corrections=corrections))
    assert complete(connection, spec)[0] == spec
    snapshot_id = freeze(connection, spec)
    return load_observations(
        connection, spec, snapshot_id, load_plan(connection, snapshot_id).batches[0]
    )


def bias_files(write, order):
    """Biases that tell their tile: its RA and Dec in radians, as arcseconds. All are for PPM."""
    ra, dec = (angle.rad for angle in HEALPix(16, order).healpix_to_lonlat(np.arange(3072)))
    write(
        "tiles.dat",
        "! tile RA Dec",
        *(f"{i} {a:.6f} {d:.6f}" for i, (a, d) in enumerate(zip(ra, dec, strict=True))),
    )
    rows = (f"{a:.3f} {d:.3f} 0 10 0 0 0 0" for a, d in zip(ra, dec, strict=True))
    return write("bias.dat", "! NSIDE= 16", "! Catalogs: p W", *rows)


@pytest.mark.parametrize("order", ["ring", "nested"])
def test_biases_come_from_the_right_tile_and_catalogue(connection, write, order):
    assert load_biases(connection, bias_files(write, order), "jpl", None).catalogues == [
        "PPM",
        "UCAC5",
    ]
    ingest_file(
        connection, write("a.obs", obs80(catalogue="p"), obs80(date="1976 01 01.5", catalogue="W"))
    )
    observations = frozen(connection, {"biases": "jpl"})
    place = 1000 * np.array([observations.ra[0], observations.dec[0]])
    assert observations.bias[0] == pytest.approx(place - np.array([0, 248]), abs=50)
    assert not observations.bias[1].any()


def test_bad_bias_files_are_refused(connection, write, tmp_path):
    path = bias_files(write, "ring")
    (tmp_path / "tiles.dat").unlink()
    with pytest.raises(FrametieError, match="--order"):
        load_biases(connection, path, "jpl", None)
    lines = path.read_text().splitlines()
    with pytest.raises(FrametieError, match="cut short"):
        load_biases(connection, write("short.dat", *lines[:-1]), "jpl", "ring")
    with pytest.raises(FrametieError, match="line 3074: the row is not"):
        load_biases(connection, write("bad.dat", *lines[:-1], "0 0 0 0 nan 0 0 0"), "jpl", "ring")


def test_each_position_is_corrected_once_by_its_own_catalogue(connection, write):
    load_biases(connection, bias_files(write, "ring"), "jpl", None)
    stations_and_catalogues = [("089", "m"), ("024", "m"), ("024", "p"), ("024", "C"), ("024", "V")]
    lines = [
        obs80(date=f"197{i} 01 01.5", station=s, catalogue=c)
        for i, (s, c) in enumerate(stations_and_catalogues)
    ]
    ingest_file(connection, write("a.obs", *lines))
    table = write(
        "b.csv",
        "body,station,date,ra_deg,dec_deg,catalogue",
        "1,024,1980-01-01T00:00,10.0,20.0,SAO",
    )
    ingest_file(connection, table, ReadOptions(time_scale="UT", frame="B1950"))
    observations = frozen(connection, {"biases": "jpl"}, {"frame": "catalogue"})
    assert observations.membership.tolist() == [1, 0, 2, 4, 0, 0]  # as PPM, by its flag, rotated


def test_jpls_own_table(connection, write):
    load_biases(connection, Path(jpl_debias_2018.bias_dat), "jpl", "ring")
    flags = [("024", letter) for letter in "mpUlgY"] + [("089", "m")]
    lines = [
        obs80(date=f"1980 01 0{day}.5", station=station, catalogue=letter)
        for day, (station, letter) in enumerate(flags, 1)
    ]
    ingest_file(connection, write("a.obs", *lines))
    observations = frozen(connection, {"biases": "jpl"})

    tile = HEALPix(64, "ring").lonlat_to_healpix(*np.array([77.58458, 21.51125]) * units.deg)
    text = Path(jpl_debias_2018.bias_dat).read_text().splitlines()
    row = [line for line in text if line.strip() and line[0] != "!"][tile]
    numbers = np.array(row.split(), float).reshape(-1, 4)
    in_1980 = 1000 * numbers[:, :2] - 20 * numbers[:, 2:]
    expected = dict(zip(jpl_debias_2018.CATALOG_CODES, in_1980, strict=True))
    assert all(expected[letter].any() for letter in "Ulg")
    assert abs(expected["m"] - expected["p"]).max() > 50
    gsc_act, ppm, *left_alone, nikolaev = observations.bias
    assert gsc_act == pytest.approx(expected["m"], abs=0.2)
    assert ppm == pytest.approx(expected["p"], abs=0.2)
    assert nikolaev == pytest.approx(expected["p"], abs=0.2)
    assert not np.any(left_alone)


def test_the_fk4_rotation_has_frickes_equinox_correction(connection):
    fk4, fk5 = (
        np.array(
            connection.execute(
                select(*frame.c[*ROTATION_COLUMNS]).where(frame.c.name == name)
            ).one()
        )
        for name in ("FK4", "FK5")
    )
    at_1950 = (fk4 - fk5)[:3] - 50 * (fk4 - fk5)[3:]
    assert at_1950 == pytest.approx(525 * erfa.pmat76(*erfa.epb2jd(1950.0))[2], abs=2)  # 0.035 s


def test_nikolaevs_frame_is_found_from_its_catalogue(real):
    settings = {
        "name": "x",
        "dataset": {"stations": ["089"], "until": 1995},
        "dynamics": {"ephemeris": "de200"},
    }
    named, found = (
        solve(real.engine, Spec(**settings, corrections=[{"frame": f}]))
        for f in ("FK5", "catalogue")
    )
    assert found.applied == [("rotation from FK5 to the ICRS", 700)]
    assert found.parameters == named.parameters
