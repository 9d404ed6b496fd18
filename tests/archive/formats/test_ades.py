import io
from collections import Counter

import pytest

from archive.base.errors import Problem
from archive.base.record import Record, Skipped
from archive.formats.mpc import ades, obs80
from archive.ingest.loading import ingest_file
from tests import samples

PLAIN = {
    "permID": "433",
    "mode": "CCD",
    "stn": "G96",
    "obsTime": "2020-01-02T03:04:05Z",
    "ra": "10.12345",
    "dec": "-0.50",
}


def from_psv(row):
    return list(ades.read_psv(["# version=2022", "|".join(row), "|".join(row.values())]))[-1]


def xml_items(text, encoding="utf-8"):
    items = list(ades.read_xml(io.BytesIO(text.encode(encoding))))
    assert sum(item.lines for item in items) == len(text.splitlines())
    return [item for item in items if item != Skipped("markup", item.lines)]


def optical(row, between="\n"):
    inside = [f"<{name}>{value}</{name}>" for name, value in row.items()]
    return between.join(["<optical>", *inside, "</optical>"])


def from_xml(row):
    return xml_items(f'<ades version="2017">\n{optical(row)}\n</ades>\n')[0]


@pytest.fixture(params=["psv", "xml", "csv"])
def read(request, reading):
    def from_csv(row):
        return reading(None, ",".join(row), ",".join(row.values()))[-1]

    reader = {"psv": from_psv, "xml": from_xml, "csv": from_csv}[request.param]
    return lambda **changes: reader(PLAIN | changes)


def test_whole_seconds_and_blank_fields(read):
    record = read(mag="", rmsRA=" ", provID="")
    assert (record.mjd, record.seconds, record.time_scale) == (58850, 11045, "UTC")
    assert (record.ra_deg, record.dec_deg, record.technique) == (10.12345, -0.5, "ccd")
    assert (record.prec_time_s, record.prec_ra_mas, record.prec_dec_mas) == (1, 36, 36_000)
    assert (record.mag, record.rms_ra_mas, record.spare) == (None, None, None)


def test_supplied_errors_and_precision_are_kept(read):
    record = read(
        rmsRA="0.033", rmsDec="1.2", rmsCorr="-0.4", rmsTime="2", precTime="694", precRA="6"
    )
    assert (record.rms_ra_mas, record.rms_dec_mas, record.rms_corr) == (33, 1200, -0.4)
    assert (record.rms_time_s, record.prec_time_s, record.prec_ra_mas) == (2, 60, 90_000)


def test_true_stands_for_1_and_other_fields_are_spare(read):
    record = read(deprecated="True", nucMag="True", provID="A898 PA", subFrm="B1950.0")
    assert (record.caveat, record.aliases, record.ra_deg) == ("withdrawn", ("A898 PA",), 10.12345)
    assert record.spare == {"nucMag": "True", "subFrm": "B1950.0"}


def test_moving_observers(read):
    satellite = read(stn="C51", sys="ICRF_AU", ctr="399", pos1="0.01", pos2="0", pos3="-1")
    assert satellite.observer_x_km == pytest.approx(1_495_978.707)
    roving = read(stn="247", sys="WGS84", ctr="399", pos1="-10", pos2="45.5", pos3="100")
    assert (roving.east_longitude_deg, roving.latitude_deg, roving.height_m) == (350, 45.5, 100)
    equator = read(stn="247", sys="ITRF", ctr="399", pos1="20", pos2="6378.237", pos3="0")
    assert (equator.latitude_deg, equator.height_m) == pytest.approx((0, 100), abs=1e-6)


@pytest.mark.parametrize(
    "offset", [{"deltaRA": "0.36", "deltaDec": "0"}, {"dist": "0.36", "pa": "90"}]
)
def test_an_occultation_is_the_star_plus_the_offset(read, offset):
    record = read(mode="OCC", ra="", dec="", raStar="100", decStar="60", **offset)
    assert record.technique == "occultation"
    assert (record.ra_deg, record.dec_deg) == pytest.approx((100.0002, 60), abs=1e-9)


def test_offsets_are_counted(read):
    assert read(ra="", dec="", obsCenter="Jupiter", deltaRA="1").what == "unsupported offset"


@pytest.mark.parametrize(("mode", "note"), [("PMT", "H"), ("UNK", "H"), ("MER", "T")])
def test_copies_of_hipparcos_are_as_in_80_columns(read, mode, note):
    [expected] = obs80.read([samples.obs80(station="248", note=note)])
    record = read(stn="248", mode=mode)
    for name in ("technique", "bending", "caveat"):
        assert getattr(record, name) == getattr(expected, name)


def test_numbers_as_other_programs_leave_them(read):
    record = read(permID="433.0", dec="\N{MINUS SIGN}0.50")
    assert (record.designation, record.dec_deg) == ("433", -0.5)


def test_a_leap_second(read):
    assert read(obsTime="2016-12-31T23:59:60.5Z").seconds == 86400.5


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"obsTime": "2017-12-31T23:59:60.5Z"}, "has no second"),
        ({"obsTime": "2020-01-02T03:04:05 EET"}, "not UTC"),
        ({"dec": "91"}, "outside"),
        ({"permID": "", "trkSub": "abc123"}, "identifies no minor planet"),
        ({"sys": "ICRF_KM", "pos1": "1", "pos2": "2"}, "pos3"),
        ({"sys": "ICRF_KM", "ctr": "10"}, "geocentre"),
        ({"stn": "247", "sys": ""}, "roving"),
    ],
)
def test_faults(read, changes, cause):
    assert cause in read(**changes).cause


def test_psv_blocks_have_their_own_columns():
    turned = dict(reversed(PLAIN.items()))
    lines = ["|".join(part) for row in (PLAIN, turned) for part in (row, row.values())]
    _, first, _, second, short = ades.read_psv([*lines, "433|CCD"])
    assert (first.ra_deg, second.ra_deg, second.line, short.line) == (10.12345, 10.12345, 4, 5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_xml_lines_are_real_even_where_they_are_shared(encoding):
    start = '<?xml version="1.0" encoding="UTF-8"?>\n<ades>\n\n'
    text = f"{start}{optical(PLAIN)}\n{optical(PLAIN, '') * 2}</ades>"
    assert [(r.line, r.lines) for r in xml_items(text, encoding)] == [(4, 8), (12, 1), (12, 0)]


def test_xml_that_is_cut_short_keeps_what_came_before():
    record, problem = xml_items(f"<ades>\n{optical(PLAIN)}\n<optical>\n<ra>1")
    assert isinstance(record, Record)
    assert (problem.line, "cut short" in problem.cause) == (11, True)


def test_entities_are_not_expanded():
    [problem] = xml_items('<!DOCTYPE ades [<!ENTITY a "433">]>\n<ades>&a;</ades>')
    assert isinstance(problem, Problem)
    assert "never expanded" in problem.cause


def test_every_real_file_loads_with_each_line_accounted_for(data, connection):
    loaded = {path.name: ingest_file(connection, path) for path in (data / "ades").iterdir()}
    for name in ("2023MQ5.psv", "plates_1938_1986.psv", "obs.xml", "obsResidual.xml"):
        text = (data / "ades" / name).read_text()
        assert sum(n.lines for n in loaded[name].counts.values()) == len(text.splitlines())
        assert loaded[name].observations == text.count("Z|") + text.count("<optical>")
    lines = Counter({w: n.lines for w, n in loaded["hundred_bodies.csv.gz"].counts.items()})
    assert (lines.total(), lines[ades.UNPLACED.what]) == (51_469, 751)


def test_a_satellite_without_its_columns_is_counted_and_can_follow(connection, write):
    heading = "permID,stn,obsTime,ra,dec"
    ground, space = (f"7,{stn},2010-07-13T09:07:06Z,17.64,12.01" for stn in ("089", "C51"))
    cut = ingest_file(connection, write("cut.csv", heading, ground, space))
    assert "1 moving observer with no position" in cut.summary
    whole = [f"{heading},sys,pos1,pos2,pos3", f"{ground},,,,", f"{space},ICRF_KM,7000,10,-20"]
    mended = ingest_file(connection, write("whole.csv", *whole))
    assert (cut.observations, mended.observations, mended.duplicates) == (1, 2, 1)
