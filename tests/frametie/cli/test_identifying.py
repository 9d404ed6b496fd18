"""From the simulated scan to residuals, with a curator's decisions on the way."""

import re
import shutil

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import vstack
from PIL import Image

from frametie import Archive, FrametieError
from tests.scans import PLATE
from tests.sites import site_with_roles


@pytest.fixture
def db(practice_db):
    return practice_db


@pytest.fixture
def positions(archive):
    """Call it for the plate's current observations, by body."""

    def positions():
        rows = archive.observations(simulated="only")
        assert len(set(rows["body"])) == len(rows)
        return {row["body"]: row for row in rows}

    return positions


def states(found):
    return {row["body"]: row["state"] for row in found["bodies"]}


def arcsec_from(row, truth):
    return (
        SkyCoord(row["ra_deg"], row["dec_deg"], unit="deg")
        .separation(SkyCoord(*truth, unit="deg"))
        .arcsec
    )


def test_the_scan_goes_all_the_way_to_residuals(cli, archive, practice, positions):
    truth = practice.files.truth
    (exposure,) = cli("plates", "list", "--json")["exposures"]
    assert exposure["warnings"] == []  # though hundreds of its sources are no catalogued star
    assert len(archive.plates.detections(PLATE, unmatched=True)) > 300
    assert archive.plates.detections(PLATE)["star"][0].startswith("SIM ")

    found = cli("plates", "identify", "--json")
    assert states(found) == dict.fromkeys(truth, "sure")
    assert (found["warnings"], found["clock_errors"], positions()) == ([], [], {})

    assert cli("plates", "identify", "--accept-sure", "--json")["accepted"] == len(truth)
    off = {body: arcsec_from(row, truth[body]) for body, row in positions().items()}
    assert off.keys() == truth.keys()
    assert max(off.values()) < 1  # a pixel is 3.4″
    assert all(off[body] < 3.5 * row["rms_ra_mas"] / 1000 for body, row in positions().items())
    assert cli("plates", "identify", "--accept-sure", "--json")["accepted"] == 0

    checked = cli("check", "--plate", PLATE, "--simulated", "only", "--limit", 0.1, "--json")
    residuals = {row["body"]: row["residual_arcsec"] for row in checked["findings"]}
    assert residuals
    assert residuals == pytest.approx({b: off[b] for b in off if off[b] > 0.1}, abs=0.05)


def test_a_decision_can_be_overruled(cli, practice, positions):
    assert states(cli("plates", "accept", PLATE, "Industria", "943", "--json")) == {
        "389": "accepted",
        "943": "accepted",
    }
    first = positions()["943"]["id"]
    cli("plates", "accept", PLATE, "943")
    assert positions()["943"]["id"] == first

    cli("plates", "reject", PLATE, "943")
    assert positions().keys() == {"389"}
    assert states(cli("plates", "identify", "--accept-sure", "--json"))["943"] == "rejected"
    cli("plates", "accept", PLATE, "943")
    assert arcsec_from(positions()["943"], practice.files.truth["943"]) < 1

    # A slip: the wrong trail. It is said, and the right one puts it right.
    said = cli("plates", "accept", PLATE, "943", "--at", *practice.files.unknown_at).err
    assert "σ from its prediction" in said
    (row,) = cli("plates", "identify", "--body", "943", "--json")["bodies"]
    cli("plates", "accept", PLATE, "943", "--at", row["predicted_x"] + 3, row["predicted_y"])
    assert arcsec_from(positions()["943"], practice.files.truth["943"]) < 1


def test_decisions_outlast_a_new_reduction(cli, practice, positions):
    cli("plates", "accept", PLATE, "389", "943")
    cli("plates", "reject", PLATE, "943")
    assert cli("plates", "reduce", "--catalogue", "stars", "--json")["unchanged"] == 1
    cli("plates", "reduce", "--catalogue", "stars", "--model", "cubic")
    assert positions().keys() == {"389"}
    assert arcsec_from(positions()["389"], practice.files.truth["389"]) < 0.3
    cli("plates", "reject", PLATE, "389")
    assert positions() == {}


def test_the_ends_of_a_trail_stand_for_its_middle(archive, positions, practice):
    start, end = archive.plates.cutout(PLATE, "877").trail
    archive.plates.accept(PLATE, "877", at=start.tolist(), end=end.tolist())
    assert arcsec_from(positions()["877"], practice.files.truth["877"]) < 0.1
    assert positions()["877"]["rms_ra_mas"] > 1500  # half a pixel


def test_an_unknown_object_is_no_observation_until_it_is_named(cli, archive, practice, positions):
    x, y = practice.files.unknown_at
    trail = cli("plates", "centroid", PLATE, "--at", x + 2, y, "--json")
    assert (trail["x"], trail["y"]) == pytest.approx((x, y), abs=0.3)
    assert trail["length_arcsec"] == pytest.approx(3.4 * np.hypot(10, 6), abs=2)

    assert "is a minor planet" in cli("plates", "label", PLATE, "Vesta", "--at", x, y, status=1).err
    cli("plates", "label", PLATE, "new1", "--at", x + 2, y)
    assert states(cli("plates", "identify", "--json"))["new1"] == "unknown object"
    assert positions() == {}
    cli("plates", "name", "new1", "1999 AA99")
    assert arcsec_from(positions()["1999 AA99"], (trail["ra_deg"], trail["dec_deg"])) < 0.01
    assert "new1" not in states(cli("plates", "identify", "--json"))


@pytest.mark.parametrize("late_s", [-3600, 600])
def test_a_clock_error_is_estimated_and_mended(cli, archive, practice, positions, tmp_path, late_s):
    written = practice.files.logbook.read_text()
    wrong = written.replace("21:10:00", {-3600: "22:10:00", 600: "21:00:00"}[late_s])
    (sheet := tmp_path / "logbook.csv").write_text(wrong)
    cli("plates", "add", sheet, "--replace", "to try a wrong time")
    cli("plates", "reduce", "--catalogue", "stars")
    found = cli("plates", "identify", "--accept-sure", "--json")
    (clock,) = found["clock_errors"]
    assert len(clock["bodies"]) == 6
    assert clock["seconds"] == pytest.approx(late_s, abs=3 * clock["sigma_s"])
    assert clock["sigma_s"] < 0.3 * abs(late_s)
    assert ("later" if late_s > 0 else "earlier") + " than its logbook" in found["warnings"][0]
    assert (set(states(found).values()), positions()) == ({"doubtful"}, {})

    cli("plates", "accept", PLATE, "389")
    cli("plates", "add", practice.files.logbook, "--replace", "the clock was wrong")
    cli("plates", "reduce", "--catalogue", "stars")
    assert cli("plates", "identify", "--json")["clock_errors"] == []
    assert arcsec_from(positions()["389"], practice.files.truth["389"]) < 0.3


def test_a_search_for_one_body_does_not_hide_the_others(cli, practice, tmp_path):
    narrow = practice.files.logbook.read_text().replace("2.3,2.3", "1.5,1.5")
    (sheet := tmp_path / "logbook.csv").write_text(narrow)
    cli("plates", "add", sheet, "--replace", "a field that is smaller than the scan")
    cli("plates", "find", "--body", "710")
    cli("plates", "reduce", "--catalogue", "stars")
    assert states(cli("plates", "identify", "--json")) == dict.fromkeys(
        practice.files.truth, "sure"
    )


def test_the_cutout_shows_the_trail_under_its_prediction(cli, archive, tmp_path):
    piece = archive.plates.cutout(PLATE, "Walkure")
    light = np.fmax(piece.pixels - np.median(piece.pixels), 0)
    rows, columns = np.indices(light.shape) + np.reshape(piece.corner[::-1], (2, 1, 1))
    near = np.hypot(columns - piece.centre[0], rows - piece.centre[1]) < 9
    seen = [np.average(each[near], weights=light[near]) for each in (columns, rows)]
    assert seen == pytest.approx(piece.trail.mean(axis=0), abs=0.2)
    for what in (["877"], ["--at", 5, 5]):
        cli("plates", "cutout", PLATE, *what, "-o", tmp_path / "cutout.png")
        assert min(Image.open(tmp_path / "cutout.png").size) > 400


def test_a_scan_is_known_by_its_hash(cli, archive, practice, tmp_path, monkeypatch):
    copy = shutil.copy(practice.files.scan, tmp_path / "scan.fits")
    assert "now known to be at" in cli("plates", "measure", PLATE, copy).out
    copy.write_bytes(copy.read_bytes()[:-1] + b"\1")
    assert "has changed since" in archive.plates.cutout(PLATE, "877").remark
    with pytest.raises(FrametieError, match="has changed since"):
        archive.plates.centroid(PLATE, practice.files.unknown_at)
    monkeypatch.setenv("FRAMETIE_SCANS", str(practice.files.scan.parent))
    assert archive.plates.cutout(PLATE, "877").pixels is not None


def test_a_list_without_a_scan_and_its_doubts(cli, archive, practice, positions, tmp_path):
    """In millimetres and mirrored, with one body's image missing and another's doubled."""
    lines = {row["body"]: row["line"] for row in archive.plates.identify().bodies}
    images = archive.plates.detections(PLATE)["line", "x", "y", "mag"]
    twin = images[images["line"] == lines["877"]]
    twin["x"] += 2
    images = vstack([images[images["line"] != lines["943"]], twin])
    rows = np.column_stack([-images["x"] / 50, images["y"] / 50, images["mag"]])
    np.savetxt(path := tmp_path / "mm.csv", rows, "%.5f", ",", header="x_mm,y_mm,mag", comments="")
    assert "takes the place of" in cli("plates", "measure", PLATE, path).out
    assert "is not reduced yet" in cli("plates", "accept", PLATE, "389", status=1).err
    cli("plates", "reduce", "--catalogue", "stars")
    found = states(cli("plates", "identify", "--accept-sure", "--json"))
    assert (found.pop("943"), found.pop("877")) == ("not found", "doubtful")
    assert positions().keys() == found.keys()
    assert max(arcsec_from(row, practice.files.truth[b]) for b, row in positions().items()) < 1
    assert archive.plates.cutout(PLATE, "877").remark == "There is no scan to show."


def test_a_curator_needs_no_more_rights_and_the_work_travels(
    cli, server, new_url, practice, tmp_path
):
    site, made = site_with_roles(server), practice.files
    with Archive(site.url("carl")) as archive:
        archive.plates.add(made.logbook)
        archive.plates.measure(PLATE, shutil.copy(made.scan, tmp_path))
        archive.plates.measure(PLATE, made.scan)
        archive.catalogues.add("stars", made.stars, simulated=True)
        archive.plates.reduce(catalogue="stars")
        archive.plates.identify(accept_sure=True)
        archive.plates.reject(PLATE, "710")
        archive.catalogues.retire("stars", reason="to try it")
    with Archive(site.url("rita")) as archive:
        assert archive.plates.identify().summary == "Bodies: 5 accepted, 1 rejected"
        assert archive.plates.cutout(PLATE, "389").pixels is not None
        with pytest.raises(FrametieError, match="Your role"):
            archive.plates.accept(PLATE, "710")
    cli("db", "backup", tmp_path / "backup", "--db", site.url("olga"))
    cli("db", "restore", tmp_path / "backup", "--db", restored := new_url())
    cli("db", "check", "--reread", "--db", restored)
    assert states(cli("plates", "identify", "--db", restored, "--json"))["710"] == "rejected"


def test_slips_are_refused(cli, practice, positions):
    x, y = practice.files.unknown_at
    for arguments, said in [
        (("accept", PLATE, "Vesta"), "has no candidate"),
        (("accept", PLATE, "Industira"), "Industira"),
        (("accept", PLATE, "389", "943", "--at", x, y), "One image is one body"),
        (("accept", PLATE, "389", "--at", 9999, 5), "outside"),
        (("accept", PLATE, "389", "--line", 999_999), "no unnamed image"),
        (("name", "nobody", "4"), "No object has the label"),
        (("measure", "real/1", practice.files.scan), "is simulated"),
    ]:
        assert re.search(said, cli("plates", *arguments, status=1).err)
    assert positions() == {}


def test_a_mended_plate_asks_to_be_searched_again(cli, archive, practice, tmp_path):
    mended = tmp_path / "mended.csv"
    mended.write_text(practice.files.logbook.read_text().replace("21:10:00", "21:10:01"))
    assert archive.plates.add(mended, replace="a second slow").replaced
    archive.plates.reduce(catalogue="stars", progress=False)
    for command in (["accept"], ["cutout", "--output", tmp_path / "cutout.png"]):
        said = cli("plates", *command, PLATE, "Richilde", status=1).err
        assert f"Run `frametie plates identify {PLATE}` first" in said
    archive.plates.identify(bodies=["Richilde"], progress=False)
    assert archive.plates.accept(PLATE, "Richilde").accepted == 1


def test_a_body_that_cannot_be_on_the_plate_is_warned_of(cli, archive):
    archive.plates.accept(PLATE, "Vesta", at=(800, 1600))
    (warning,) = archive.plates.identify(progress=False).warnings
    assert "the body 4 is measured here, but the search did not predict it" in warning
    assert "(4)" in cli("plates", "list").out  # a bare 4 would read as a count
