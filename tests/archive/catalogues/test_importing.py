"""Reading catalogues from the command line. Every line here is invented."""

import math

import numpy as np
import pytest
from astropy.coordinates import FK4, FK5, SkyCoord
from sqlalchemy import select

from archive.catalogues.identifiers import canonical
from archive.catalogues.lookup import all_stars, get_catalogue, identify
from archive.catalogues.stars import errors_and_correlations, propagate
from archive.db.sources import source_content
from archive.schema.sources import source

TYCHO = (
    "0012 00345 1| | 10.00000000| 60.00000000|  -20.0|   10.0| 60| 70| 2.0| 1.5|1960.00|1950.00| 4"
    "|1.0|1.0|0.9|1.0|11.100|0.100|10.500|0.200|999| |    77A  | 10.00009000| 59.99997000|1.60"
    "|1.50| 88.0|100.0| |-0.2",
    "0012 00346 1|X|            |            |       |       |   |   |    |    |       |       |  "
    "|   |   |   |   |12.100|0.100|      |     |999| |         | 10.10000000| 60.00000000|1.60"
    "|1.40| 88.0|100.0| |-0.2",
)
PPM_MAPPING = """
frame = "FK5"
epoch = 2000.0
epoch_offset = 1900
fixed = true
ra_unit = "hours"
[columns]
id = "1-6"
ra = "8-19"
dec = "21-32"
pm_ra = "34-40"
pm_dec = "42-47"
ra_error = "49-50"
dec_error = "52-53"
pm_ra_error = "55-57"
pm_dec_error = "59-61"
ra_epoch = "63-67"
dec_epoch = "69-73"
[units]
pm_ra = "s/yr"
pm_dec = "arcsec/yr"
ra_error = "0.01 arcsec"
dec_error = "0.01 arcsec"
pm_ra_error = "mas/yr"
pm_dec_error = "mas/yr"
[aliases]
HD = "75-80"
"""
PPM = " 12345 05 10 20.400 -00 30 00.00 -0.0020  0.015 09 12 4.0 5.0 30.00 40.00   4321"


def hip_main(number, ra="010.00000000"):
    field = [" "] * 78
    field[:2], field[5], field[71:73] = ["H", f"{number:12}"], "9.10", ["  1234", "B-00  507 "]
    field[8:19] = [ra, "+60.00000000", " ", "3.5", "-20.0", "10.0", "1", "2", "3", "4", "5"]
    field[19:29] = [f"0.{n:02}" for n in range(1, 11)]
    return "|".join(field)


def stored(connection, name):
    return all_stars(connection, get_catalogue(connection, name))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("hip0012", "HIP 12"),
        ("12.0", "PPM 12"),
        ("TYC 0012 00345 1", "TYC 12-345-1"),
        ("tyc12-345-1", "TYC 12-345-1"),
        ("AGK3−00°012", "AGK3 -0 12"),
        ("gaia dr3 45", "Gaia DR3 45"),
    ],
)
def test_spellings(written, expected):
    assert canonical(written, "PPM") == expected == canonical(expected)


def test_hip_main(cli, connection, write):
    path = write("hip_main.dat", hip_main(77), hip_main(78, ra=" "))
    added = cli("catalogues", "add", "Hip1", path, "--json")
    assert (added["stars"], added["without_position"], added["new"]) == (1, 1, True)
    star, found = identify(connection, get_catalogue(connection, "Hip1"), ["HD 1234", "BD-0 507"])
    assert found.all()
    errors, correlations = errors_and_correlations(star.covariance)
    assert errors[0].tolist() == [1, 2, 3, 4, 5]
    assert correlations[0] * 100 == pytest.approx([1, 2, 4, 7, 3, 5, 8, 6, 9, 10])
    assert star.epoch_jd[0] == 2448349.0625

    assert "nothing changed" in cli("catalogues", "add", "Hip1", path).out
    kept = connection.execute(select(source.c.id).where(source.c.name == path.name)).scalar_one()
    assert b"".join(source_content(connection, kept)) == path.read_bytes()


def test_tycho2_in_two_files(cli, connection, write):
    files = [write(f"tyc2.dat.0{n}", line) for n, line in enumerate(TYCHO)]
    assert cli("catalogues", "add", "Tyc2", *files, "--json")["without_motion"] == 1
    star, found = identify(connection, get_catalogue(connection, "Tyc2"), ["HIP 77", "12-346-1"])
    assert found.tolist() == [True, False]
    at_1960 = propagate(star, 2451545 - 40 * 365.25).covariance_mas2[0]
    assert np.diag(at_1960) == pytest.approx([60**2, 70**2 + 15**2])

    cli("catalogues", "add", "Hip1", write("hip_main.dat", hip_main(77)))
    assert cli("catalogues", "match", "Tyc2", "Hip1", "--json")["by_name"] == 1
    cli("catalogues", "compose", "mix", "--positions", "Hip1", "--motions", "Tyc2")
    (near,) = cli("catalogues", "cone", "mix", "0:40:00", "60", "--json")["stars"]
    assert near["dec_deg"] == pytest.approx(60 + 87.5 / 3.6e6, abs=1e-8)
    assert len(cli("catalogues", "list", "--json")["catalogues"]) == 3


def test_gaia(cli, connection, write):
    path = write(
        "gaia.csv",
        "SOURCE_ID,ref_epoch,ra,dec,pmra,pmdec,ra_error,pmra_error,ra_pmra_corr,phot_g_mean_mag",
        "4472832130942575873,2016.0,10.5,-5.25,1.5,-2,0.02,0.03,0.5,12.5",
        "2,2016.0,11,-5,,,0.5,,,20",
    )
    cli("catalogues", "add", "Gaia3", path)
    star, _ = identify(connection, get_catalogue(connection, "Gaia3"), ["4472832130942575873"])
    assert star.id.tolist() == ["Gaia DR3 4472832130942575873"]
    assert star.covariance[0, 0, 3] == pytest.approx(0.0003)
    assert "Gaia DR3 447" in cli("catalogues", "cone", "Gaia3", "10.5", "-5:15:00").out


def test_fixed_columns_with_seconds_of_time(cli, connection, write):
    cli(
        "catalogues", "add", "PPM", write("ppm.dat", PPM), "--mapping", write("m.toml", PPM_MAPPING)
    )
    star, _ = identify(connection, get_catalogue(connection, "PPM"), ["HD 4321"])
    assert (star.id[0], star.dec_deg[0]) == ("PPM 12345", -0.5)
    assert star.ra_deg[0] == pytest.approx(77.585)
    assert star.pm_ra_mas_yr[0] == pytest.approx(-30 * math.cos(math.radians(0.5)))
    assert star.covariance[0, 0, 0] == pytest.approx(90**2 + 280**2)


def test_fk4_with_an_epoch_for_each_coordinate(cli, connection, write):
    mapping = write(
        "agk3.toml",
        'frame = "FK4"\nra_unit = "hours"\n[units]\npm_ra = "s/cy"\npm_dec = "arcsec/cy"',
        '[columns]\nid = ["zone", "n"]\nra = ["h", "m", "s"]\ndec = "dec"',
        'pm_ra = "pmra"\npm_dec = "pmde"\nra_epoch = "t1"\ndec_epoch = "t2"',
    )
    table = write(
        "agk3.csv", "zone;n;h;m;s;dec;pmra;pmde;t1;t2", "+60;12;4;0;0,1;60 0 2;1;10;1960;1970"
    )
    assert "FK4 B1950" in cli("catalogues", "add", "AGK3", table, "--mapping", mapping).out
    star = stored(connection, "AGK3")
    assert star.id.tolist() == ["AGK3 +60 12"]
    then = propagate(star, 2433282.4235)
    expected = SkyCoord(60, 60, unit="deg", frame=FK4(obstime="B1950")).transform_to(FK5)
    assert SkyCoord(then.ra_deg, then.dec_deg, unit="deg", frame=FK5).separation(expected).mas < 3


def test_bad_lines_are_named_and_nothing_is_stored(cli, connection, write):
    path = write("tyc2.dat", TYCHO[0], TYCHO[1][:90], TYCHO[0], TYCHO[1].replace("88.0", " nan"))
    said = cli("catalogues", "add", "Tyc2", path, status=1).err
    for cause in ("line 2: there are", "line 3: TYC 12-345-1 is also", "line 4: field 29"):
        assert cause in said
    assert path.name not in connection.scalars(select(source.c.name)).all()
    assert "--mapping" in cli("catalogues", "add", "x", write("x.csv", "a,b", "1,2"), status=1).err


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"s/yr"', '"s"', "needs a unit for pm_ra"),
        ('"s/yr"', '"1000 s/yr"', "more than any star's"),
        ("epoch_offset = 1900", "", "ra_epoch 30 is not a year"),
        ('"FK5"', '"J2000"', "give FK5 or ICRS"),
        ('"8-19"', '"RA"', "not a range of bytes"),
    ],
)
def test_faults_in_a_mapping(cli, write, old, new, cause):
    mapping = write("m.toml", PPM_MAPPING.replace(old, new))
    arguments = ("catalogues", "add", "PPM", write("ppm.dat", PPM), "--mapping", mapping)
    assert cause in cli(*arguments, status=1).err
