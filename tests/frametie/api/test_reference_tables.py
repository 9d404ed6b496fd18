"""Tables of orbits and of stars are read in the units that they declare. Every row is invented."""

import math
from pathlib import Path

import pytest
from astropy.table import Table

from archive.formats.logbooks import headed
from archive.formats.vocabulary import measures
from frametie import FrametieError

CASES = Path(__file__).parents[2] / "cases/reference"
ELEMENTS = "body,epoch,a,e,i,node,peri,ma"
ORBIT = "99001,2460600.5,3,0,0,0,0,180"
PLANES = {99001: "equator", 99002: "ecliptic"}
MAPPING = {"frame": "ICRS", "epoch": 2000, "columns": {"id": "id", "ra": "ra", "dec": "dec"}}


def test_an_orbit_in_radians(cli, archive):
    printed = cli("orbits", "add", CASES / "orbit_in_radians.ecsv").out
    assert "mean anomaly (rad)" in printed
    assert "ecliptic of J2000, it is assumed" in printed
    assert archive.starting_orbits.get(99001)["x_au"][0] == pytest.approx(-3)


def test_states_in_kilometres_that_name_their_plane(archive, write):
    header = "body,epoch (JD TDB),x_km,y (km),z [km],vx_km_s,vy (km/s),vz (km s-1),plane"
    rows = [f"{n},2460600.5,0,448793612.1,0,-17.2,0,0,{p}" for n, p in PLANES.items()]
    archive.starting_orbits.add(write("o.csv", header, *rows))
    orbits = archive.starting_orbits.get(list(PLANES))
    assert list(orbits["z_au"]) == pytest.approx([0, 3 * math.sin(math.radians(23.4392911))])
    assert list(orbits["vx_au_d"]) == pytest.approx([-17.2 * 86400 / 149597870.7] * 2)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([ELEMENTS.replace("epoch", "epoch (UTC)"), ORBIT], "'utc'.*TDB or TT"),
        ([ELEMENTS.replace("epoch", "epoch (JD-2400000)"), ORBIT], "2400000"),
        ([ELEMENTS.replace("node", "node (B1950)"), ORBIT], "B1950"),
        ([ELEMENTS.replace(",a,", ",a (barycentric),"), ORBIT], "barycentric"),
        ([ELEMENTS.replace(",e,", ",e (proper),"), ORBIT], "proper"),
        ([ELEMENTS.replace(",i,", ",i (km),"), ORBIT], "cannot be converted to deg"),
        ([f"{ELEMENTS},equinox", f"{ORBIT},1950.0"], "line 2.*1950"),
        ([f"{ELEMENTS},center", f"{ORBIT},SSB"], "line 2.*ssb"),
        (["# Equatorial elements", ELEMENTS, ORBIT], "--plane"),
        ([f"{ELEMENTS},name", ORBIT.replace("99001", "1") + ",Vesta"], "number and name disagree"),
    ],
)
def test_a_table_of_orbits_that_says_something_else(archive, write, lines, message):
    with pytest.raises(FrametieError, match=message):
        archive.starting_orbits.add(write("o.csv", *lines))


def test_proper_motions_in_arcseconds(archive):
    archive.catalogues.add("fast", CASES / "stars_arcsec_per_year.ecsv")
    (star,) = archive.catalogues.cone("fast", 40, 60, epoch=1916)
    assert star["ra_deg"] == pytest.approx(39.9444, abs=1e-4)


def test_a_sexagesimal_right_ascension_is_in_hours(archive):
    stars = CASES / "stars_sexagesimal.csv"
    archive.catalogues.add("old", stars, mapping=stars.with_suffix(".toml"))
    (star,) = archive.catalogues.cone("old", 357.8, -18.9, epoch=1991.25)
    assert star["ra_deg"] == pytest.approx(357.838875, abs=1e-5)


def test_gaia_from_vizier_and_from_its_own_archive(cli, archive, write):
    assert "read as Gaia DR3" in cli("catalogues", "add", "G", CASES / "gaia_vizier.csv").err
    fields = [CASES / f"gaia_field_{each}.csv" for each in "ab"]
    assert archive.catalogues.add("A", fields).stars == 16
    theirs, ours = (archive.catalogues.cone(n, 359, -18, radius_deg=9, epoch=2016) for n in "AG")
    assert list(ours["star"]) == list(theirs["star"])
    assert list(ours["dec_deg"]) == pytest.approx(theirs["dec_deg"], abs=2e-5)  # less the parallax

    header = "Source\tRA_ICRS\tDE_ICRS\tpmRA\tpmDE\te_pmRA"
    units = "\tdeg\tdeg\tmas/yr\tmas/yr\tmas/yr"
    path = write("dr2.tsv", "#Name: I/345/gaia2", header, units, "7\t10\t20\t1\t2\t0.1")
    added = archive.catalogues.add("DR2", path)
    assert (added.prefix, added.account.warnings) == ("Gaia DR2", [])
    with pytest.raises(FrametieError, match="marks between its digits"):
        archive.catalogues.add("G", write("g.csv", "Source;RA_ICRS;DE_ICRS", "2 414 000;1;2"))


def test_a_table_of_stars_against_its_mapping(archive, tmp_path, write):
    table = Table({"id": [1], "ra": [2.0], "dec": [60.0], "pmra": [0.01], "pmde": [0.0]})
    table["ra"].unit, table["pmra"].unit, table["pmde"].unit = "hourangle", "s/yr", "arcsec/yr"
    table.write(path := tmp_path / "s.ecsv")
    mapping = MAPPING | {"columns": MAPPING["columns"] | {"pm_ra": "pmra", "pm_dec": "pmde"}}
    with pytest.raises(FrametieError, match="'pmde' in arcsec / yr, and the mapping says mas/yr"):
        archive.catalogues.add("s", path, mapping=mapping | {"units": {"pm_dec": "mas/yr"}})
    archive.catalogues.add("s", path, mapping=mapping)
    (star,) = archive.catalogues.cone("s", 30, 60, epoch=2100)
    assert star["ra_deg"] == pytest.approx(30 + 1 / 240, abs=1e-6)  # a second of time

    old = write("old.csv", "id,ra (B1950),dec (B1950)", "1,10,20")
    assert "B1950" in archive.catalogues.add("old", old, mapping=MAPPING).account.warnings[0]
    with pytest.raises(FrametieError, match="Gaia's columns, but the frame seems to be B1950"):
        archive.catalogues.add(
            "g", write("g.csv", "source_id,ra (B1950),dec,ref_epoch", "1,1,2,2016")
        )


def test_orbits_and_stars_that_were_stored_without_their_units(archive, cli, monkeypatch):
    with monkeypatch.context() as blind:
        blind.setattr(measures, "declared_unit", lambda *_: None)
        source = archive.starting_orbits.add(CASES / "orbit_in_radians.ecsv").source
        archive.catalogues.add("fast", CASES / "stars_arcsec_per_year.ecsv")
    assert [each.changes for each in archive.sources.reread()] == [{"orbit": 1}, {"star": 1}]
    assert f"orbits retire --source {source}" in cli("db", "check", "--reread", status=1).out

    archive.starting_orbits.retire(source=source, reason="Radians")
    archive.starting_orbits.add(CASES / "orbit_in_radians.ecsv")
    archive.catalogues.retire("fast", reason="Arcseconds")
    archive.catalogues.add("faster", CASES / "stars_arcsec_per_year.ecsv")
    assert archive.sources.reread() == []
    assert archive.starting_orbits.get(99001)["x_au"][0] == pytest.approx(-3)


def test_a_votable_with_the_systems_and_units_of_gaias_archive(archive, write):
    fields = {
        "source_id": 'datatype="long"',
        "ref_epoch": 'datatype="double" unit="yr" ref="t"',
        **dict.fromkeys(("ra", "dec"), 'datatype="double" unit="deg" ref="GAIADR3"'),
        **dict.fromkeys(("pmra", "pmdec"), 'datatype="double" unit="mas.yr**-1"'),
        "radial_velocity": 'datatype="float" unit="km.s**-1"',
    }
    cells = "".join(f"<TD>{cell}</TD>" for cell in (7, 2016.0, 10, 20, 0, 360, 5))
    path = write(
        "gaia.vot",
        '<?xml version="1.0"?><VOTABLE version="1.4"><RESOURCE type="results">',
        '<COOSYS ID="GAIADR3" epoch="J2016.0" system="ICRS"/>',
        '<TIMESYS ID="t" refposition="BARYCENTER" timescale="TCB"/><TABLE>',
        *(f'<FIELD name="{name}" {rest}/>' for name, rest in fields.items()),
        f"<DATA><TABLEDATA><TR>{cells}</TR></TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>",
    )
    assert archive.catalogues.add("G", path).account.warnings == []
    (star,) = archive.catalogues.cone("G", 10, 20, epoch=2026)
    assert star["dec_deg"] == pytest.approx(20.001, abs=1e-7)


@pytest.mark.parametrize(
    "header",
    [
        "Object,Epoch (JD TDB),a,e,i,Ω (deg),ω (deg),M",
        "Designation,Epoch,Semi-major axis (au),Eccentricity,Inclination (deg),"
        "Longitude of ascending node (deg),Argument of perihelion (deg),Mean anomaly (deg)",
    ],
)
def test_elements_as_journals_head_them(archive, write, header):
    archive.starting_orbits.add(write("o.csv", header, "99001,2460600.5,3,0,90,180,90,270"))
    assert archive.starting_orbits.get(99001)["x_au"][0] == pytest.approx(-3)
    assert archive.starting_orbits.get(99001)["vz_au_d"][0] > 0


def test_a_table_of_orbits_is_told_what_it_lacks_and_what_its_footnote_says(archive, write):
    with pytest.raises(FrametieError, match="None of them is its peri"):
        archive.starting_orbits.add(write("o.csv", ELEMENTS.replace("peri", "long. peri"), ORBIT))
    rows = [ORBIT.replace("99001", f"9900{n}") for n in range(5)]
    added = archive.starting_orbits.add(write("p.csv", ELEMENTS, *rows, "# For B1950"))
    assert "'B1950'" in " ".join(added.account.warnings)


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        (["id,ra,dec", "1,40,9", "2,41,9", "3,42,9", "# Equinox 1950.0"], "'Equinox 1950.0'"),
        (["# ICRS, Epoch=J1991.25", "id,ra,dec", "1,40,9"], "'Epoch=J1991.25'"),
        (["id,ra,dec,Epoch", "1,40,9,1991.25"], "each star's epoch"),
        (["# Mean positions, ICRS, epoch 2000.0", "id,ra,dec", "1,40,9"], None),
    ],
)
def test_stars_whose_table_is_at_odds_with_their_mapping(archive, write, lines, warning):
    added = archive.catalogues.add("c", write("s.csv", *lines), mapping=MAPPING)
    assert [warning in each for each in added.account.warnings] == ([True] if warning else [])


LOGBOOK = ["Plate,Date,UT start,Exp (min),RA,Dec", "412,1988-09-29,21:00,20,23 54.6,-18 11"]
AT_NIKOLAEV = {"archive": "log", "station": "089", "width_deg": 5}


@pytest.mark.parametrize(
    ("note", "advice"),
    [("Moscow decree time", "--value clock="), ("Dates are Old Style", "taken as Gregorian")],
)
def test_a_logbooks_notes_are_heeded(archive, write, note, advice):
    added = archive.plates.add(write("l.csv", *LOGBOOK, f"# {note}"), values=AT_NIKOLAEV)
    assert advice in " ".join(added.warnings)


@pytest.mark.parametrize(("column", "cell"), [("Clock error (s)", "42"), ("DST", "yes")])
def test_a_logbooks_unclear_shift_of_time_is_asked_about(archive, write, column, cell):
    log = write("l.csv", f"{LOGBOOK[0]},{column}", f"{LOGBOOK[1]},{cell}")
    with pytest.raises(FrametieError, match="--ignore"):
        archive.plates.add(log, values=AT_NIKOLAEV)
    assert archive.plates.add(log, values=AT_NIKOLAEV, ignore=[column]).new == ["log/412"]


def test_a_misread_sheet_of_plates_is_listed_until_it_is_replaced(archive, write, monkeypatch):
    archive.plates.add(archive.plates.template(write("t").parent / "example", example=True)[0])
    log = write("l.csv", LOGBOOK[0].replace("UT", "UT+3"), LOGBOOK[1])
    with monkeypatch.context() as earlier:  # as a reader that drops the zone
        earlier.setattr(headed._Layout, "_clock_and_frames", lambda _: {"clock": "UT"})
        archive.plates.add(log, values=AT_NIKOLAEV)
    (found,) = archive.sources.reread()
    assert (found.name, found.changes) == ("l.csv", {"plate": 1})
    assert "time" in found.examples[0]
    archive.plates.add(log, values=AT_NIKOLAEV, replace="The zone was dropped")
    assert archive.sources.reread() == []
