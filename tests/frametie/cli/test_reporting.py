"""Reports to the MPC, against the IAU's own schema for submissions. The plates are invented."""

from importlib.resources import files

import pytest
from ades.psvtoxml import psvtoxml
from astropy.time import Time
from lxml import etree

from archive.catalogues.storing import store_catalogue
from frametie import Archive
from tests.plate_sheets import catalogue_of, rows_of, write_sheet
from tests.plates import JD_TT, simulate

SCHEMA = etree.XMLSchema(file=str(files("ades") / "data/xsd/submit.xsd"))
HEADER = """
submitter = "A. Curator"
institution = "Plates & Co"
measurers = ["A. Curator", "B. Measurer"]
telescope = { design = "Astrograph", aperture_m = 0.12 }
"""


@pytest.fixture(scope="module")
def plates():
    given = {"refraction": True, "aberration": True, "error_mm": 0.001}
    return [simulate(120.0 + 3 * n, 20.0, JD_TT + n, seed=n, **given) for n in range(3)]


@pytest.fixture
def report(cli, db, plates, tmp_path):
    """Call it with some options for the result, and the `optical` elements of a valid report."""
    with db.engine.begin() as connection:
        for name in ("Hipparcos-2", "mine"):
            store_catalogue(connection, name, catalogue_of(plates))
    told = {"duration_s": 600, "observer": "C. Observer; D. Observer", "time_error_s": 2}
    bodies = ("4", "4", "1979 HP")
    rows = [r for n, p in enumerate(plates) for r in rows_of(p, n + 1, bodies[n], **told)]
    next(row for row in rows if "body" not in row)["x_mm"] = "50.0"  # to be rejected
    cli("plates", "add", write_sheet(tmp_path / "plates.csv", rows))
    cli("plates", "reduce", "--catalogue", "Hipparcos-2")

    def report(*options, header=HEADER, output="report.xml", status=0):
        (path := tmp_path / "header.toml").write_text(header)
        command = ("plates", "report", "--header", path, "-o", tmp_path / output, *options)
        if status:
            said = cli(*command, status=status).err
            assert not (tmp_path / output).exists()
            return said
        done = cli(*command, "--json")
        if output.endswith("psv"):
            psvtoxml(str(tmp_path / output), str(tmp_path / "report.xml"))
        SCHEMA.assertValid(tree := etree.parse(tmp_path / "report.xml"))
        return done, [{field.tag: field.text for field in each} for each in tree.iter("optical")]

    return report


@pytest.mark.parametrize("output", ["report.xml", "report.psv"])
def test_a_report_is_valid_and_says_how_each_position_was_got(
    cli, report, plates, tmp_path, output
):
    done, rows = report(output=output)
    assert [row.get("permID") or row["provID"] for row in rows] == ["4", "4", "1979 HP"]
    listed = cli("plates", "list", "--json")["exposures"]
    assert [each["stars_rejected"] for each in listed] == [1, 0, 0]
    for row, plate, exposure in zip(rows, plates, listed, strict=True):
        assert (row["mode"], row["stn"], row["astCat"]) == ("PHO", "089", "Hip2")
        assert (float(row["exp"]), int(row["nStars"])) == (600, exposure["stars_used"])
        assert float(row["rmsFit"]) == pytest.approx(exposure["sigma_mas"] / 1000, abs=0.001)
        assert float(row["dec"]) == pytest.approx(plate.truth.dec_deg[0], abs=0.5 / 3600)
    assert "cannot tell whether these positions are published" in done["warnings"][0]
    context = etree.parse(tmp_path / "report.xml").find("obsBlock/obsContext")
    assert context.xpath("observers/name/text()") == ["C. Observer", "D. Observer"]
    assert context.findtext("submitter/institution") == "Plates & Co"


def test_what_the_mpc_has_is_left_out_or_marked(cli, report, write):
    _, (first, *_) = report()
    dec = float(first["dec"]) + 2 / 3600
    published = f"4|PHO|089|{first['obsTime']}|{first['ra']}|{dec:.6f}|SAO"
    cli(
        "ingest",
        write("mpc.psv", "# version=2022", "permID|mode|stn|obsTime|ra|dec|astCat", published),
    )
    done, rows = report("--body", "4")
    assert (len(rows), sum(done["left_out"].values()), done["warnings"]) == (1, 1, [])
    assert rows[0]["obsTime"] != first["obsTime"]
    done, rows = report("--remeasurements")
    assert [row.get("notes") for row in rows] == ["J", None, None]
    assert (done["remeasurements"], rows[0]["dec"]) == (1, first["dec"])


def test_a_report_has_the_newest_reduction_as_curated(cli, report):
    _, before = report()
    cli("curate", "correct", "shift_time_s=60", "--plate", "nikolaev/1", "--reason", "a slow clock")
    cli("curate", "withdraw", "--plate", "nikolaev/2", "--reason", "a flaw")
    cli("plates", "reduce", "--catalogue", "mine")
    assert "[catalogues]" in report(output="other.xml", status=1)
    _, after = report(header=HEADER + 'catalogues = { mine = "Tyc2" }')
    assert [row["astCat"] for row in after] == ["Tyc2", "Tyc2"]
    assert (Time(after[0]["obsTime"]) - Time(before[0]["obsTime"])).sec == pytest.approx(60)


def test_a_bad_header_writes_nothing(report):
    assert "measurers" in report(header='submitter = "A. Curator"', status=1)
    assert "without a |" in report(header=HEADER.replace("&", "|"), status=1)


def test_simulated_positions_and_unknown_objects_are_labelled(practice, practice_db, tmp_path):
    made = practice.files
    with Archive(practice_db.url) as archive:
        archive.plates.identify(accept_sure=True)
        archive.plates.label(made.plate, "new1", at=made.unknown_at)
        path = tmp_path / "a.xml"
        assert archive.plates.report(path, header=made.header).written == 6
        assert archive.plates.report(path, header=made.header, unknown=True).simulated
    SCHEMA.assertValid(tree := etree.parse(path))
    assert tree.xpath("//trkSub/text()") == ["new1"]
    assert [text[:9] for text in tree.xpath("//remarks/text() | //line/text()")] == [
        "SIMULATED"
    ] * 8
