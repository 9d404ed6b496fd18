"""Radar in every format. The echoes are invented, except where a test reads the real files."""

import io
import json
from dataclasses import replace

import pytest
from ades.mpc80coltoxml import mpc80coltoxml

from archive.base.errors import Problem
from archive.base.record import Record
from archive.formats.registry import ReadOptions, read
from tests.radar import DELAY, DOPPLER, FIELDS, PAIR, ROWS, RWO, jpl_reply, measured


def records_of(content, format=None):
    found, items = read(io.BytesIO(content.encode()), "test", ReadOptions(format))
    items = list(items)
    assert sum(item.lines for item in items) == len(content.splitlines())
    assert not [item for item in items if isinstance(item, Problem)]
    return found, [item for item in items if isinstance(item, Record)]


def psv(**changes):
    row = {
        **{"permID": "433", "trx": "252", "rcv": "253", "obsTime": "2012-01-27T06:31:00Z"},
        **{"delay": "179.35685012", "rmsDelay": "2.5", "com": "1", "frq": "8560"},
    } | changes
    return "|".join(row), "|".join(row.values())


FILES = {
    "JSON on one line": ("jpl-radar", jpl_reply()),
    "JSON, indented": ("jpl-radar", jpl_reply(indent=1)),
    "tabs": ("jpl-radar", "\n".join("\t".join(row) for row in ROWS)),
    "tabs under a heading": ("jpl-radar", "\r\n".join("\t".join(row) for row in [FIELDS, *ROWS])),
    "a pair": ("obs80", "\n".join(PAIR)),
    "a pair on one line": ("obs80", "".join(PAIR)),
    "a converted pair": ("obs80", "\n".join(PAIR).replace("R2", "Q2").replace("r2", "q2")),
    "ADES with both values": ("ades", "\n".join(psv(doppler="-3988.25", rmsDoppler="0.2"))),
}


@pytest.mark.parametrize(("format", "content"), FILES.values(), ids=FILES)
def test_each_format_is_recognised_and_gives_the_same_echoes(format, content):
    found, records = records_of(content)
    assert (found, list(map(measured, records))) == (format, [measured(DELAY), measured(DOPPLER)])


def test_a_pair_means_what_the_iaus_converter_takes_it_to_mean(tmp_path):
    (tmp_path / "pair.obs").write_text("\n".join(PAIR) + "\n")
    mpc80coltoxml(str(tmp_path / "pair.obs"), str(tmp_path / "pair.xml"))
    _, theirs = records_of((tmp_path / "pair.xml").read_text())
    assert [record.seconds for record in theirs] == pytest.approx([DELAY.seconds] * 2, abs=0.05)
    on_time = sorted(measured(replace(record, seconds=DELAY.seconds)) for record in theirs)
    assert on_time == [measured(DELAY), measured(DOPPLER)]


def test_a_time_that_is_no_whole_second_is_kept_with_its_rounding():
    _, (delay, _) = records_of("\n".join(PAIR).replace(".271528", ".271533"))
    assert (delay.seconds, delay.prec_time_s) == pytest.approx((0.271533 * 86400, 0.0864))


@pytest.mark.parametrize("name", [" 433      ", " 433         "], ids=["version 2", "version 3"])
def test_orbfit_gives_a_delay_and_a_rate_without_a_frequency(name):
    _, (delay, rate) = records_of("\n".join(name + line for line in RWO))
    assert delay.delay_us == pytest.approx(DELAY.delay_us, abs=1e-4)
    assert (delay.rms_delay_us, delay.transmitter) == (pytest.approx(2.5, abs=1e-4), "252")
    assert delay.spare["orbfit_residual_us"] == pytest.approx(-2, abs=1e-4)
    assert (rate.kind, rate.doppler_hz, rate.range_rate_km_d) == ("doppler", None, 6034.11863)


def test_jpls_full_name_gives_the_body_its_other_names():
    line = "\t".join(["99942 Apophis (2004 MN4)", *ROWS[0][1:]])
    _, (named, unnumbered) = records_of(f"{line}\n{line.replace('99942 Apophis ', '')}")
    assert (named.designation, named.aliases) == ("99942", ("Apophis", "2004 MN4"))
    assert unnumbered.designation == "2004 MN4"


def test_fields_of_jpls_that_have_no_column_are_kept():
    reply = {"fields": ["notes", *FIELDS], "data": [["weak", *ROWS[0]], [None, *ROWS[1]]]}
    assert [r.spare for r in records_of(json.dumps(reply))[1]] == [{"notes": "weak"}, None]


def test_a_reply_for_a_body_without_radar_is_empty():
    signature = {"source": "NASA/JPL Small-Body Radar Astrometry API", "version": "1.1"}
    assert records_of(json.dumps({"signature": signature, "count": "0"})) == ("jpl-radar", [])


def with_field(name, value):
    return ("\t".join((dict(zip(FIELDS, ROWS[0], strict=True)) | {name: value}).values()),)


@pytest.mark.parametrize(
    ("format", "lines", "cause"),
    [
        ("jpl-radar", with_field("units", "km"), "the units are 'km'"),
        ("jpl-radar", with_field("value", "179.35"), "delay_us 179.35 is outside"),
        ("jpl-radar", with_field("sigma", "0"), "weighted by it alone"),
        ("jpl-radar", with_field("rcvr", "-99"), "JPL's station -99"),
        ("jpl-radar", with_field("bp", "X"), "bp is 'X'"),
        ("jpl-radar", with_field("freq", "8.56"), "the frequency in MHz 8.56 is outside"),
        ("jpl-radar", with_field("epoch", "2012-01-27 06:31:00 TT"), "is not UTC"),
        ("jpl-radar", (jpl_reply()[:-9],), "the JSON cannot be read"),
        ("jpl-radar", (jpl_reply().replace('"2"', '"3"'),), "its count is 3, but it has 2 rows"),
        ("obs80", PAIR[:1], "lacks its second line"),
        ("obs80", PAIR[1:], "has no first line"),
        ("obs80", (PAIR[0], PAIR[1].replace("252", "251")), "another body, date or station"),
        ("obs80", (PAIR[0].replace(" 8560 ", "      "), PAIR[1]), "needs the transmitter's freq"),
        ("obs80", (PAIR[0].replace("35685", "35 85"), PAIR[1]), "not digits in their columns"),
        ("rwo", (" 433      " + RWO[0][:60],), "a radar line needs"),
        ("ades", psv(rmsDelay=""), "rmsDelay is blank"),
        ("ades", psv(delay="179356850.12"), "is outside"),
    ],
)
def test_a_bad_echo_is_refused_with_its_cause(reading, format, lines, cause):
    (problem,) = [item for item in reading(format, *lines) if isinstance(item, Problem)]
    assert cause in problem.cause


def test_a_bad_row_of_json_is_named_by_its_own_line(reading):
    lines = jpl_reply(indent=1).replace('"Hz"', '"kHz"').splitlines()
    (problem,) = [item for item in reading("jpl-radar", *lines) if isinstance(item, Problem)]
    assert "-3988.25" in lines[problem.line + 2]
