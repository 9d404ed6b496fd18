"""From a logbook to the minor planets on its plates."""

import csv

import erfa
import numpy as np
import pytest

from frametie import FrametieError
from frametie.api.plates.finding import COLUMNS
from tests.archive.reference.test_orbits import MPCORB

HEADING = "archive,plate,station,date,clock,centre_ra,centre_dec,width_deg,height_deg,duration_s"
MISTAKEN = ("075", "1975 02 08.79132")  # a degree north of the others of that night


def apart_arcsec(rows, ra_deg, dec_deg):
    ours = np.radians([[row["ra_deg"] for row in rows], [row["dec_deg"] for row in rows]])
    return np.degrees(erfa.seps(*ours, *np.radians([ra_deg, dec_deg]))) * 3600


def real_plates(path):
    """The station, date and measured place of each photographic position since 1900."""
    for line in path.read_text().splitlines():
        if line[14] in " PA" and line[15:19] >= "1900" and line[77:80] != "500":
            ra, dec = line[32:44].split(), line[45:56].split()
            if len(ra) == len(dec) == 3:
                ra_deg, dec_deg = (
                    np.dot([*map(float, a)], [1, 1 / 60, 1 / 3600]) for a in (ra, dec)
                )
                yield line[77:80], line[15:32].strip(), 15 * ra_deg, float(line[44] + "1") * dec_deg


@pytest.mark.parametrize(("name", "body"), [("ceres", "1"), ("vesta", "4"), ("eros", "433")])
def test_real_plates_hold_their_body_and_those_that_just_miss_do_not(cli, data, write, name, body):
    plates = list(real_plates(data / "ground" / f"{name}.obs80"))
    rows = [
        f"{kind},{number},{station},{date},UT,{ra:.6f},{dec + north:.6f},3,2,"
        for number, (station, date, ra, dec) in enumerate(plates)
        for kind, north in (("hit", (-1) ** number * 0.95), ("miss", (-1) ** number * 1.05))
    ]
    cli("plates", "add", write("logbook.csv", HEADING, *rows))
    found = cli("plates", "find", "--body", name, "--json")["sightings"]
    assert {row["body"] for row in found} == {body}
    hits = {int(row["plate"][4:]): row for row in found if row["plate"].startswith("hit/")}
    apart = apart_arcsec(hits.values(), *np.array([plates[n][2:] for n in hits]).T)
    assert len(plates) > 1000
    assert len(found) == len(hits)
    missed = [plate[:2] for number, plate in enumerate(plates) if number not in hits]
    assert missed == ([MISTAKEN] if name == "eros" else [])
    assert np.median(apart) < 1.5


def test_places_and_motions_against_horizons(archive, data, write):
    with (data / "horizons/short_arc_positions.csv").open() as file:
        rows = list(csv.DictReader(file))
    archive.starting_orbits.add(data / "horizons/short_arc_states.csv", plane="equator")
    logbook = [
        f"jpl,{n},{r['station']},{float(r['mjd_utc']) + 2400000.5:.8f},UTC,"
        f"{float(r['ra_deg']):.3f},{float(r['dec_deg']):.3f},0.1,0.1,1800"
        for n, r in enumerate(rows)
    ]
    archive.plates.add(write("logbook.csv", HEADING, *logbook))
    archive.plates.find(bodies=sorted({row["number"] for row in rows}))
    found = sorted(archive.plates.each_sighting(), key=lambda row: int(row["plate"][4:]))
    assert [row["body"] for row in found] == [row["number"] for row in rows]
    mjd, ra, dec, distance = (
        np.array([float(row[key]) for row in rows])
        for key in ("mjd_utc", "ra_deg", "dec_deg", "distance_au")
    )
    assert apart_arcsec(found, ra, dec).max() < 0.005
    assert [row["distance_au"] for row in found] == pytest.approx(distance, rel=1e-6)

    # Horizons has three places half an hour apart, and so the trail of the middle one.
    middles = 1 + np.flatnonzero(np.isclose(mjd[2:] - mjd[:-2], 1 / 24, atol=1e-5))
    ends = np.radians([ra[middles - 1], dec[middles - 1], ra[middles + 1], dec[middles + 1]])
    assert len(middles) > 100
    trails = [found[i]["trail_arcsec"] for i in middles]
    assert trails == pytest.approx(np.degrees(erfa.seps(*ends)) * 1800, abs=0.02)
    angles = np.array([found[i]["trail_pa_deg"] for i in middles])
    assert np.abs((angles - np.degrees(erfa.pas(*ends)) + 180) % 360 - 180).max() < 0.3


@pytest.fixture
def opposition(cli, write):
    """Three plates of the field of Vesta in February 1970, and two that cannot be searched."""
    field = "089,1970-02-04 22:15,UT,09h40m,21d10m"
    sheet = write(
        "logbook.csv",
        HEADING + ",limiting_mag",
        f"a,deep,{field},8,8,600,",
        f"a,shallow,{field},8,8,600,12",
        f"a,sizeless,{field},,,600,",
        "a,centreless,089,1970-02-04 22:15,UT,,,8,8,600,",
    )
    cli("plates", "add", sheet)


def test_every_body_is_listed_up_to_each_plates_limit(cli, opposition):
    printed = cli("plates", "find", "--json")
    deep, shallow = (
        {row["body"]: row for row in printed["sightings"] if row["plate"] == name}
        for name in ("a/deep", "a/shallow")
    )
    assert list(deep["4"]) == list(COLUMNS)
    assert len(deep) > 5
    assert shallow.keys() == {body for body, row in deep.items() if row["mag"] <= 13}
    assert printed["too_faint"] == len(deep) - len(shallow) > 0
    assert "want of a size" in printed["warnings"][0]
    assert "a/centreless" in printed["warnings"][1]
    assert cli("plates", "sightings", "--json")["sightings"] == printed["sightings"]

    again = cli("plates", "find", "--faintest", 30, "--width-deg", 8, "--json")
    assert len(again["sightings"]) == 3 * len(deep)
    text = cli("plates", "sightings", "a/shallow").out
    assert "(4) Vesta" in text
    assert text.splitlines()[-1].strip().endswith("beyond the limit")


def test_a_search_for_one_body_leaves_the_others(archive, opposition):
    whole = archive.plates.find("a/deep")
    one = archive.plates.find(bodies="Vesta")
    assert (one.found, one.orbits) == (2, 1)
    stored = archive.plates.sightings("a/deep")
    assert len(stored) == whole.found
    assert stored["body"][stored["search_id"] == one.id].tolist() == ["4"]
    assert set(stored["orbit_source"]) == {"orbits.csv"}
    assert "Vesta" in one._repr_html_()


def test_a_plate_before_the_known_arc_ranks_first(archive, opposition, write):
    seen = ["4|500|1990-02-04T22:15:00Z|10|10", "4|500|1999-01-01T00:00:00Z|10|10"]
    archive.load(write("later.psv", "permID|stn|obsTime|ra|dec", *seen))
    best = archive.plates.find("a/deep").best
    assert (best["body"][0], best["years_gained"][0]) == ("4", pytest.approx(20, abs=0.01))
    assert best["years_gained"].mask[1:].all()


def test_what_cannot_be_searched(archive, opposition):
    for options, cause in [
        ({"plates": "a/sizeless"}, "No plate can be searched.*--width-deg"),
        ({"plates": "b"}, "no archive of plates 'b'"),
        ({"since": 1980}, "No plate is selected"),
        ({"bodies": 900_000}, "no orbit of 900000"),
        ({"margin_arcmin": -1}, "margin_arcmin"),
    ]:
        with pytest.raises(FrametieError, match=cause):
            archive.plates.find(**options)


def test_mpcorb_s_arcs_rank_its_bodies_and_a_lost_one_comes_last(cli, opposition, write):
    """Three invented bodies share one orbit, and differ in what is known of it."""
    elements = MPCORB[5:105].replace("188.70269", "  8.70269")  # or they would lie within Ceres
    fits = {"A0001": "0 1990-2024", "A0002": "1 2010-2024", "A0003": "E   20 days"}
    lines = [
        f"{number}{elements}{fit[0]}{'':21}{fit[2:]}{'':58}20241101" for number, fit in fits.items()
    ]
    cli("orbits", "add", write("MPCORB.DAT", *lines))
    wide = write("wide.csv", HEADING, "b,1,089,1970-02-04 22:15,UT,160,20,100,100,600")
    cli("plates", "add", wide)
    found = cli("plates", "find", "b", "--body", "100001,100002,100003", "--json")["sightings"]
    assert [row["body"] for row in found] == ["100002", "100001", "100003"]
    assert [row["years_gained"] for row in found] == pytest.approx([39.9, 19.9, 54.7], abs=0.05)
    assert cli("plates", "sightings", "b").out.strip().endswith("place too uncertain")
