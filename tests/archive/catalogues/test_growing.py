"""Catalogues that grow field by field, from files or from Gaia's archive, and that are retired."""

from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy_healpix import HEALPix

from archive.catalogues import gaia_tiles
from archive.download import client, tap
from frametie import FrametieError
from frametie.api.plates import gaia as fetching

CASES = Path(__file__).parents[2] / "cases"
FIELDS = [CASES / "reference" / f"gaia_field_{which}.csv" for which in "ab"]
LOGBOOK = "archive,plate,station,date,clock,centre_ra,centre_dec,width_deg,limiting_mag"


@pytest.fixture
def plate(cli, tmp_path):
    """A plate of the stars of those two fields, which it does not name."""
    lines = (CASES / "plates" / "double_date.csv").read_text().replace("HIP ", "\0").splitlines()
    nameless = [
        line.split("\0")[0] + line.split("\0")[-1].lstrip("0123456789") for line in lines[1:-1]
    ]
    (sheet := tmp_path / "plate.csv").write_text("\n".join([lines[0], *nameless, lines[-1]]))
    return cli("plates", "add", sheet, "--json")["new"][0]


def test_fields_that_overlap_give_each_star_once(cli, tmp_path):
    assert cli("catalogues", "add", "both", *FIELDS, "--json")["stars"] == 16
    assert [cli("catalogues", "add", "G", f, "--json")["stars"] for f in FIELDS] == [8, 16]
    assert not cli("catalogues", "add", "G", FIELDS[0], "--json")["new"]
    (moved := tmp_path / "moved.csv").write_text(
        FIELDS[0].read_text().replace("0.93506", "0.93507")
    )
    assert "Gaia DR3 2414000000000000301" in cli("catalogues", "add", "G", moved, status=1).err


def test_a_reduction_knows_its_stars_after_the_catalogue_has_grown(cli, archive, plate):
    for field in FIELDS:
        cli("catalogues", "add", "G", field)
        if field == FIELDS[1]:  # the stored solution is not refitted with the new stars
            assert archive.plates.detections(plate)["in_fit"].sum() == 8
        cli("plates", "reduce", "--catalogue", "G", "--reject-sigma", 0)
    exposure = archive.plates.get(plate).exposure()
    assert [each.stars_used for each in exposure.reductions] == [8, 16]


def test_a_retired_catalogue_is_out_of_use_and_its_reductions_stay(cli, archive, plate):
    cli("catalogues", "add", "G", *FIELDS)
    cli("plates", "reduce", "--catalogue", "G")
    assert "blank" in cli("catalogues", "retire", "G", "--reason", " ", status=1).err
    done = cli("catalogues", "retire", "G", "--reason", "the wrong epoch", "--json")
    assert done["exposures_to_reduce_again"] == 1
    assert "the wrong epoch" in cli("catalogues", "list").out
    for command in (
        ("plates", "reduce", "--catalogue", "G"),
        ("catalogues", "add", "G", FIELDS[0]),
        ("catalogues", "compose", "H", "--positions", "G"),
        ("catalogues", "retire", "G", "--reason", "again"),
    ):
        assert "retired" in cli(*command, status=1).err
    assert archive.plates.get(plate).exposure().reduction().catalogue == "G"
    assert len(archive.observations()) == 1
    cli("catalogues", "add", "G2", *FIELDS)
    assert cli("plates", "reduce", "--catalogue", "G2", "--json")["reduced"] == 1
    cli("db", "check")


@pytest.fixture
def sky(services, monkeypatch):
    """Invented stars around RA 0, numbered as Gaia numbers them, and served on loopback."""
    monkeypatch.setattr(tap, "PAGE_ROWS", 25)
    random, count = np.random.default_rng(0), 1500
    ra, dec = random.uniform(-4, 4, count) % 360, random.uniform(-22, -14, count)
    pixels = HEALPix(4096, order="nested").lonlat_to_healpix(ra * u.deg, dec * u.deg)
    stars = Table({name: np.full(count, 0.02) for name in gaia_tiles.COLUMNS})
    stars["source_id"], stars["ra"], stars["dec"] = pixels * 2**35 + np.arange(count), ra, dec
    stars["ref_epoch"], stars["phot_g_mean_mag"] = 2016.0, random.uniform(10, 20, count)
    for name in ("parallax", "pmra", "pmdec", "radial_velocity"):  # as of faint stars
        stars[name] = np.ma.array(stars[name], mask=np.arange(count) % 10 == 0)
    services.tables[gaia_tiles.TABLE] = stars
    return stars


def test_gaias_stars_come_for_each_field_once(cli, archive, services, sky, write):
    def holds_the_field(ra_deg, faintest):
        near = SkyCoord(sky["ra"], sky["dec"], unit="deg").separation(
            SkyCoord(ra_deg, -18, unit="deg")
        )
        wanted = sky[(near.deg < 0.7) & (sky["phot_g_mean_mag"] <= faintest) & ~sky["pmra"].mask]
        found = archive.catalogues.cone("Gaia3", ra_deg, -18, radius_deg=0.7, epoch=2016)
        assert len(wanted) > 10
        return set(found["star"]) == {f"Gaia DR3 {id}" for id in wanted["source_id"]}

    cli("plates", "add", write("a.csv", LOGBOOK, "a,1,089,1988-09-29 21:00,UT,359.9,-18.0,1,14.5"))
    assert cli("catalogues", "gaia", "--dry-run", "--json")["new_tiles"] > 1
    assert services.requests == []
    first = cli("catalogues", "gaia", "--json")
    assert holds_the_field(359.9, faintest=16)
    assert len(services.requests) > first["tiles"]  # in pages

    services.requests.clear()
    assert cli("catalogues", "gaia", "--json")["new_tiles"] == 0
    assert cli("catalogues", "gaia", "--name", "cached", "--json")["stars"] == first["stars"]
    assert services.requests == []

    cli("plates", "add", write("b.csv", LOGBOOK, "a,2,089,1988-09-29 22:00,UT,1.9,-18.0,1,14.5"))
    second = cli("catalogues", "gaia", "--json")
    assert 0 < second["new_tiles"] == second["tiles"] - first["tiles"]
    assert holds_the_field(1.9, faintest=16)
    cli("catalogues", "gaia", "a/1", "--faintest", 19)
    assert holds_the_field(359.9, faintest=19)


def test_an_interrupted_download_goes_on(archive, services, sky, write, monkeypatch):
    monkeypatch.setattr(fetching, "TILES_AT_ONCE", 1)
    archive.plates.add(write("a.csv", LOGBOOK, "a,1,089,1988-09-29 21:00,UT,359.9,-18.0,1,10"))
    services.script = [None, *[503] * (len(client.BACK_OFF_S) + 1)]
    with pytest.raises(FrametieError, match=r"1 of \d tiles are stored"):
        archive.catalogues.gaia()
    rest = archive.catalogues.gaia()
    assert rest.new_tiles == rest.tiles - 1
    assert rest.stars > rest.new_stars > 0
