"""What a load says of a curator's table, and reading a stored one again."""

from pathlib import Path

import pytest
from astropy.time import Time, TimeDelta

from archive.formats.registry import ReadOptions, read
from archive.ingest.loading import ingest_reading
from frametie import FrametieError

CASES = Path(__file__).parents[2] / "cases/tables"
VESTA = "1991-03-04,21:00:00,03 39 53.15,+16 28 18.7,089"  # where Vesta was, to an arcsecond
COLUMNS = "Date,UT,RA,Dec,Station"


def test_the_account_of_a_dry_run(cli):
    (loaded,) = cli("ingest", CASES / "ut_mid.csv", "--dry-run", "--json")["loaded"]
    assert loaded["warnings"] == []
    assert loaded["account"]["first_row"] == {
        **{"line": 2, "body": "4", "station": "089", "tt": "1991-03-04T21:00:58.184000"},
        **{"ra_deg": 54.971458333, "dec_deg": 16.471861111},
    }
    flags = ["--column", "ra=RA (calc)", "--column", "dec=Dec (calc)", "--no-screen"]
    printed = cli("ingest", CASES / "computed_before_observed.csv", *flags)
    assert "RA (obs), Dec (obs)" in printed.out
    assert "suggests a computed value" in printed.err


@pytest.mark.parametrize(
    ("header", "bodies", "message"),
    [
        ("Number,Name", ["1,Vesta", "2,Vesta"], "number and name disagree.*--ignore Number"),
        ("Number,Name", ["1,Vesta"], r"\(1\) is Ceres, but Vesta is \(4\)"),
        ("Number,Name", ["1,Bennu"], r"\(1\) is Ceres, and not Bennu"),
        ("Object", ["(1) Vesta"], "number and name disagree"),
        ("Number,provID", ["1,2002 CX17", "2,2002 CX18"], "may only count the rows"),
        ("Number", ["1", "2", "3"], "may only count the rows"),
    ],
)
def test_number_and_name_must_agree(archive, write, header, bodies, message):
    path = write("t.csv", f"{header},{COLUMNS}", *(f"{body},{VESTA}" for body in bodies))
    with pytest.raises(FrametieError, match=message):
        archive.load(path, screen=False)


def test_numbers_that_agree_or_only_count(archive, write):
    for header, bodies in {
        "Number,Name": ["4,VESTA", ",Vesta", "4,"],
        "Number,Object": ["1,Vesta", "2,Vesta"],
        "No.,Name": ["1,Vesta", "2,Vesta"],
    }.items():
        archive.load(
            write("t.csv", f"{header},{COLUMNS}", *(f"{b},{VESTA}" for b in bodies)), screen=False
        )
    archive.load(CASES / "number_against_name.csv", ignore=["Number"], screen=False)
    assert list(archive.observations(all=True)["body"]) == ["4"] * 9


def test_an_unknown_name_and_a_body_without_an_orbit(archive, write):
    path = write("t.csv", f"Object,{COLUMNS}", f"Cerse,{VESTA}", f"99999,{VESTA}")
    unknown, lacking = archive.load(path, dry_run=True).warnings
    assert "'Cerse'" in unknown
    assert "(1) Ceres" in unknown
    assert "`frametie fetch --only orbits 99999 Cerse`" in lacking


@pytest.mark.parametrize(
    ("body", "row", "cause"),
    [
        ("Vesta", VESTA.replace("21:00", "16:00"), "wrong hour: the time should be +5 h"),
        ("Vesta", VESTA.replace("21:00", "20:30"), "wrong time, or a poor orbit"),
        ("Vesta", VESTA.replace("03 39 53.15", "3.664764d"), "is in hours, not degrees"),
        ("Vesta", VESTA.replace("03 39 53.15,+16 28 18.7", "0.9594329d,0.2874882"), "radians"),
        ("Ceres", VESTA, "wrong body: it is 4"),
    ],
)
def test_a_load_is_screened(archive, write, body, row, cause):
    path = write("t.csv", f"Object,{COLUMNS}", f"{body},{row}")
    (warning,) = archive.load(path, dry_run=True).warnings
    assert "far from the known orbits (1 of 1" in warning
    assert cause in warning


def test_an_abscissa_is_judged_along_its_scan_only(archive, write):
    north = VESTA.replace("+16 28", "+16 29")
    path = write("t.csv", f"Object,{COLUMNS},scan_angle", f"4,{north},90", f"4,{north},180")
    (finding,) = archive.check(path).findings
    assert (finding.line, finding.residual_arcsec) == (3, pytest.approx(60, abs=2))


@pytest.fixture
def misread(db, write):
    """Call it to store a file as a release did that took `word` for nothing."""

    def store(word, *lines):
        path = write("old.csv", *lines)
        blind = write("blind.csv", *(line.replace(word, "") for line in lines))
        with db.engine.begin() as connection, path.open("rb") as content, blind.open("rb") as seen:
            format, reading = read(seen, "old.csv", ReadOptions())
            return ingest_reading(connection, content, path, format, reading).source_id

    return store


def test_a_misread_source_is_listed_and_superseded(archive, cli, misread):
    rows = [f"4,{VESTA.replace('03-04', f'03-0{day}')}" for day in (1, 2, 3)]
    source = misread("+3", "Object,Date,Time (UT+3),RA,Dec,Station", *rows)
    before = archive.observations()
    archive.curate.flag("faint", reason="Thin cloud", ids=[int(before["id"][0])])
    archive.curate.correct({"shift_time_s": -10800}, reason="Zone time", ids=[int(before["id"][2])])
    assert cli("db", "check", "--json") == {"faults": []}
    (listed,) = cli("db", "check", "--reread", "--json", status=1)["read_differently"]
    assert (listed["source_id"], listed["changes"], listed["corrected"]) == (source, {"time": 3}, 1)

    assert "-10,800.000 s" in cli("sources", source, "--supersede", "--dry-run").out
    assert archive.count(all=True) == 4
    cli("sources", source, "--supersede", "--reason", "The zone was dropped")
    after = archive.observations()
    shift = Time(list(after["tt"]), scale="tt") - Time(list(before["tt"]), scale="tt")
    assert shift.isclose(TimeDelta(-10800, format="sec"), atol=TimeDelta(1e-6, format="sec")).all()
    assert (after["flags"][0], archive.count(all=True)) == ("faint", 6)
    assert "The zone was dropped" in cli("curate", "history", "--id", after["id"][0]).out
    assert "every source as it is stored" in cli("db", "check", "--reread").out


def test_a_source_that_is_now_refused_needs_its_option(archive, misread):
    source = misread(" (local)", "Object,Date,UT (local),RA,Dec,Station", f"4,{VESTA}")
    (listed,) = archive.sources.reread()
    assert "--time-scale" in listed.refusal
    assert archive.sources.supersede(source, time_scale="UT+2").changes == {"time": 1}
    assert (archive.sources.reread(), archive.verify()) == ([], [])
    assert archive.sources.get(source).options == {"time_scale": "UT+2"}


def test_a_line_that_is_now_refused_is_withdrawn_only_on_request(archive, misread):
    source = misread(" Vesta", f"Object,{COLUMNS}", f"1 Vesta,{VESTA}", f"4 Vesta,{VESTA}")
    with pytest.raises(FrametieError, match="line 2: number and name disagree"):
        archive.sources.supersede(source)
    assert archive.sources.supersede(source, keep_bad=True).changes == {"now refused": 1}
    assert (list(archive.observations()["body"]), archive.sources.reread()) == (["4"], [])


def test_an_endless_line_is_refused_before_it_is_stored(archive, tmp_path):
    (path := tmp_path / "t.csv").write_bytes(
        f"Object,{COLUMNS}\n4,{VESTA}\n".encode() + b"4" * 17_000_000
    )
    with pytest.raises(FrametieError, match="line 3: the line is longer than 12 MB"):
        archive.load(path, keep_bad=True)
