"""What a table says in prose, or gives twice, is never passed over. Every row is invented."""

import io
import re

import openpyxl
import pytest

from archive.base.errors import FrametieError
from archive.formats import tables
from archive.formats.curated import reader
from tests.archive.formats.test_headings import (
    DEC_DEG,
    NOON_TT,
    PLACE,
    RA_DEG,
    TIME,
    mas_from,
    one,
    records_of,
    tt_of,
)

HEADER, ROW = "Object,Date,UT,RA,Dec,Stn\n", "4,2020-01-10,12:00,02 43 10.12,+09 30 20.1,089\n"


def said_of(content, **options):
    """The refusal, or else the warnings."""
    try:
        return " ".join(records_of(content, **options)[1].warnings)
    except FrametieError as refusal:
        return str(refusal)


def workbook_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


NOTES = [
    ("Moscow decree time", "--time-scale"),
    ("Kiev time", "--time-scale"),
    ("The log was kept 2 hours ahead of Greenwich", "--time-scale"),
    ("Precessed to 1975", "--frame"),
    ("In the system of the FK3", "--frame"),
    ("Berlin mean time", "--time-scale"),
    ("All times are Ephemeris Time", "--time-scale"),
    ("TIMEZONE = +3", "--time-scale"),
    ("UTC offset: -5 h", "--time-scale"),
    ("Days are reckoned from noon", "--time-scale"),
    ("Clock, dates, and times, as logged, are EST", "--time-scale"),
    ("The clock was 42 s slow; no correction has been applied", "clock_correction"),
    ("Clock corrections have not been applied", "clock_correction"),
    ("The times are those at which the shutter was opened", "--duration-s"),
    ("Planetary aberration has been subtracted from the times", "meaning of the times|not applied"),
    ("Positions reduced to the centre of the Earth", "--station 500"),
    ("Corrected for parallax", "--station 500"),
    ("Not corrected for refraction", "not applied to the places"),
    ("RA is HH.MMSSss", "not applied to the places"),
    ("Simulated observations", "not applied to the places"),
    ("Object: Vesta, apparent places", "--frame"),
    ("Positions of periodic comets", "minor planet's"),
    ("Galilean satellites of Jupiter", "minor planet's"),
]


@pytest.mark.parametrize(("note", "message"), NOTES)
def test_a_note_is_heeded_wherever_it_stands(monkeypatch, note, message):
    monkeypatch.setattr(reader, "BATCH_ROWS", 10)
    cells = [line.strip().split(",") for line in (HEADER, ROW)]
    for content in (
        f"# {note}\n{HEADER}{ROW}".encode(),
        f"{HEADER}{ROW}# {note}\n".encode(),
        f'{HEADER}{ROW}"# {note}",,,,,\n'.encode(),
        f"{HEADER}{ROW * 20}# {note}\n".encode(),
        workbook_of([*cells, [f"# {note}"]]),
    ):
        assert re.search(message, said_of(content)), content[:200]


@pytest.mark.parametrize(
    "note",
    [
        "Created 2024-03-01 14:02 CET by reduce.py",
        "Times are not corrected for light time. Positions are not corrected for parallax.",
        "No light-time correction has been applied",
        "Clock corrections have been applied",
        "Time zone: UTC",
        "Times are in Universal time. Checked against HST images",
        "Exposure time",
        "UTC offset = +00:00",
        "The mean time of each exposure is given, in Greenwich mean time",
        "Observations of minor planets and comets",
        "Residuals were computed with the DE405 ephemeris",
        "4,2020-01-09,12:00,02 43 10.12,+09 30 20.1,089,1950.0",
    ],
)
def test_a_harmless_note_gives_no_warning(note):
    assert said_of(f"{HEADER}{ROW}# {note}\n".encode()) == ""


def test_notes_are_quoted_since_most_prose_is_not_understood():
    _, account = one(title="# Zeiten in Sternzeit")
    assert ("note, not applied", "Zeiten in Sternzeit") in account.rows


def test_a_note_that_the_options_follow_gives_no_warning():
    assert said_of(f"# Geocentric places\n{HEADER}{ROW[:-4]}500".encode()) == ""


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"time": "MJD (UTC)=58859.0", "title": "# MJD = JD - 2400000"}, "as in JD-2400000"),
        ({"time": f"{TIME}|JD=2458859.25"}, "6.00 h apart"),
        ({"time": f"{TIME}|JD=2458860.0001"}, "24.00 h apart"),
        ({"time": "JD (UTC)=2458859.25|MJD (UTC)=58859.25"}, "12.00 h apart"),
        ({"time": "Date=2020-01-10.25|UT=12:00"}, "two times of day"),
        ({"time": "Date=2020-01-10|Final UT=12:00"}, "'Final' in the heading"),
        ({"time": "Epoch (UT)=2020.0261"}, "not a decimal year"),
        ({"place": f"{PLACE}|RAdeg=41.46|DEdeg=9.71"}, "″ apart"),
        ({"place": "RA=02 43 10|Delta=2.61"}, "--column dec=Delta"),
        ({"place": f"Comparison star=BD+9 359|{PLACE}|dRA (s)=12.3"}, "may be the star's"),
        ({"place": f"{PLACE}|APmag=8.1|deldot=22.1"}, "JPL Horizons"),
        ({"body": "Planet=5|Satellite=4"}, "--ignore Satellite"),
        ({"body": "NUMBER=17", "place": "ALPHA_J2000=40.7|DELTA_J2000=9.5"}, "give --body"),
    ],
)
def test_columns_that_are_doubtful_in_their_company(given, message):
    with pytest.raises(FrametieError, match=re.escape(message)):
        one(**given)


def test_the_wrong_one_of_two_times_can_be_left_out():
    time = f"{TIME}|JD (UT)=2458860.0001"
    assert tt_of(one(time, ignore=["JD (UT)"])[0]) == NOON_TT
    assert tt_of(one(time, ignore=["UT"])[0]) == "2020-01-11T12:01:17.824"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER.replace("Stn", "Site") + ROW.replace("089", "2"), "own number for a site"),
        (HEADER.replace("RA", "RA (topo)") + ROW.replace("089", "500"), "centre of the Earth"),
        (f"{HEADER[:-1]},Longitude\n{ROW[:-1]},-70.7", "at 31.97° east"),
        (f"{HEADER[:-1]},Remarks\n{ROW[:-1]},time is start of exposure", "'Remarks' mentions"),
        (f"{HEADER[:-1]},Remarks\n{ROW[:-1]},not seen: ephemeris position", "'Remarks' mentions"),
        ("# Times are UTC\n" + HEADER.replace("UT", "TT") + ROW, "on another clock"),
        (f",,,Computed,Computed,\n{HEADER}{ROW}", "mentions 'Computed'"),
        ("Object ID" + HEADER[6:] + "".join(n + ROW[1:] for n in "123"), "only count the rows"),
    ],
)
def test_whole_tables_that_were_once_misread(text, message):
    assert message in said_of(text.encode())


@pytest.mark.parametrize(
    "given",
    [
        {"place": "Final RA=02 43 10.12|Final Dec=+09 30 20.1"},
        {"place": "Adopted R.A.=02 43 10.12|Decl. (reduced)=+09 30 20.1"},
        {"place": r"$\alpha_{2000}$=02 43 10.12|$\delta_{\rm J2000}$=+09 30 20.1"},
        {"place": f"{PLACE}|RAdeg=40.7922|DEdeg=9.5056|Delta=2.61"},
        {"place": f"{PLACE}|Plate centre RA=02 40|Plate centre Dec=+09 00|Longitude=-31.97"},
        {"place": f"{PLACE}|Note=clouds at end of exposure; apparent trail|Observer=JST"},
        {"time": f"{TIME}|Date measured=2021-03-04|MJD=58858.5"},
        {"time": "JD=2458859.0", "title": "#Column\tJD\t(F14.6)\tJulian date (UTC)"},
        {"time": f"{TIME}|JD=2458859.01|Measurer=EST"},
        {"body": "ssObjectName=4"},
    ],
)
def test_ordinary_tables_need_no_option_and_get_no_warning(given):
    record, account = one(**given)
    assert (tt_of(record), record.designation, account.warnings) == (NOON_TT, "4", [])
    assert mas_from(record, RA_DEG, DEC_DEG) < 0.01


@pytest.mark.parametrize("description", ["local time, not UT", "UT+3", "UT or TT"])
def test_a_description_gives_the_clock_only_if_it_is_plain(description):
    with pytest.raises(FrametieError, match="--time-scale"):
        one("JD=2458859.0", title=f"# JD: Julian date, {description}")


@pytest.mark.parametrize("mark", ["", "# "])
def test_columns_may_be_parted_by_blanks(mark):
    text = f"{mark}object  jd_utc ra_deg dec_deg stn\n  4 2458859.0 {RA_DEG} {DEC_DEG} 089\n"
    (record,), _ = records_of(text.encode())
    assert (tt_of(record), record.ra_deg) == (NOON_TT, RA_DEG)


def test_an_exponent_may_be_long():
    assert tables.number("1e00001", "a number") == 10
    with pytest.raises(ValueError, match="too large"):
        tables.number("1e10000", "a number")


def test_a_bare_equinox_under_the_headings():
    (record,), _ = records_of(f"{HEADER},,,1950.0,1950.0,\n{ROW}".encode())
    assert record.written_frame == "B1950"


@pytest.mark.parametrize(("seconds", "is_doubted"), [("1.200", True), ("1200", False)])
def test_a_point_of_thousands_among_decimal_commas(seconds, is_doubted):
    text = f"Object;Date;UT start;Exp (s);RA;Dec;Stn\n4;2020-01-10;11:50;{seconds};40,79;9,5;089"
    assert ("parts thousands" in said_of(text.encode())) == is_doubted
