"""Exporting and loading again, on a real database. Every observation here is invented."""

import io
import json
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from ades.psvtoxml import psvtoxml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from lxml import etree

from archive.base.record import Record
from archive.base.selection import Query
from archive.base.timescales import to_tt
from archive.export import obs80
from archive.export.observations import FORMATS, export_observations, observations_table
from archive.export.tables import FORMATS as TABLES
from archive.formats import registry
from archive.formats.mpc.obs80 import read as read_obs80
from archive.formats.options import ReadOptions
from archive.ingest.loading import ingest_file, ingest_reading
from tests import samples

SCHEMA = etree.XMLSchema(file=str(files("ades") / "data/xsd/general.xsd"))
EVERYTHING = Query(all=True, simulated="include")
PLAIN = Record(1, "433", "089", "ccd", "as written", "UTC", 50000, 21600.0, 10.5, -0.25)
GAIA = replace(
    PLAIN,
    **{"station": "258", "technique": "gaia", "bending": "full", "consortium": "FPR"},
    **{"observer_x_km": 1.2e6, "observer_y_km": -7.5, "observer_z_km": 0.0, "caveat": "rejected"},
    **{"transit_id": 2**60 + 1, "scan_angle_deg": 100 / 3, "sys_ra_mas": 2 / 3, "sys_corr": -0.99},
)
ROVING = replace(PLAIN, station="247", east_longitude_deg=350.5, latitude_deg=-4.25, height_m=12.0)
ABSCISSA = replace(PLAIN, station="248", kind="abscissa", scan_angle_deg=1.0, bending="none")

# Shrinking a failure would take minutes, with a database in every example.
seeded = settings(derandomize=True, deadline=None, max_examples=6, phases=[Phase.generate])
words = st.text("=+-@';,\"<&|# aЖ", min_size=1, max_size=6).filter(lambda t: t == t.strip())
records = st.builds(
    replace,
    st.sampled_from([PLAIN, GAIA, ROVING]),
    designation=st.sampled_from(["1", "620000", "2002 CX517", "A899 YZ", "9990 P-L", "1P"]),
    time_scale=st.sampled_from(["UT", "UTC", "TT", "TDB", "TCB"]),
    mjd=st.integers(-20_000, 61_000),
    seconds=st.floats(0, 86_399.999),
    ra_deg=st.floats(0, 360, exclude_max=True),
    dec_deg=st.floats(-90, 90),
    rms_ra_mas=st.none() | st.floats(0.01, 9999),
    rms_corr=st.none() | st.floats(-1, 1),
    mag=st.none() | st.floats(-1, 25),
    band=st.none() | words,
    spare=st.none() | st.fixed_dictionaries({"remarks": words, "seeing": st.floats(0, 9)}),
)


@pytest.fixture(scope="module")
def engine(new_database):
    return new_database().engine


def store(connection, stored, simulated=False):
    content = io.BytesIO(repr(stored).encode())
    ingest_reading(connection, content, Path("=a"), "test", iter(stored), simulated=simulated)


def export(engine, stored, format, simulated=False):
    out = io.BytesIO()
    with engine.connect() as connection:  # never committed
        store(connection, stored, simulated)
        return out, export_observations(connection, EVERYTHING, format, out)


def there_and_back(engine, stored, format):
    """Pairs of what was stored and what was read back."""
    stored = [replace(record, line=i) for i, record in enumerate(stored)]
    out, _ = export(engine, stored, format)
    if format == "ades-xml":
        SCHEMA.assertValid(etree.fromstring(out.getvalue()))
    with engine.connect() as connection:
        store(connection, stored)
        order = observations_table(connection, EVERYTHING)["line"]
    back = [i for i in registry.read(out, "x", ReadOptions())[1] if not hasattr(i, "what")]
    assert all(isinstance(item, Record) for item in back), back
    return zip((stored[line] for line in order), back, strict=True)


def tt(record):
    return to_tt(record.mjd, record.seconds, record.time_scale)


@pytest.mark.parametrize("format", TABLES)
@seeded
@given(st.lists(records, min_size=3, max_size=12))
def test_tables_give_back_every_field_exactly(engine, format, stored):
    for before, after in there_and_back(engine, [*stored, ABSCISSA], format):
        assert tt(before) == tt(after)
        assert replace(after, line=before.line, mjd=before.mjd, seconds=before.seconds) == before


@pytest.mark.parametrize("format", ["ades-xml", "ades-psv"])
@seeded
@given(st.lists(records, min_size=3, max_size=12))
def test_ades_is_valid_and_gives_back_what_a_fit_needs(engine, format, stored):
    for before, after in there_and_back(engine, stored, format):
        assert abs(tt(before) - tt(after)) <= np.timedelta64(1, "us")
        assert abs((after.ra_deg - before.ra_deg + 180) % 360 - 180) < 6e-10
        assert after.dec_deg == pytest.approx(before.dec_deg, abs=6e-10)
        assert after.rms_ra_mas == pytest.approx(before.rms_ra_mas, abs=0.006)
        for name in (
            *("designation", "station", "technique", "bending", "caveat", "transit_id"),
            *("scan_angle_deg", "sys_ra_mas", "sys_corr", "observer_y_km", "latitude_deg"),
        ):
            assert getattr(after, name) == getattr(before, name)


def test_the_iau_converts_our_psv_to_valid_xml(engine, tmp_path):
    (tmp_path / "a.psv").write_bytes(
        export(engine, [PLAIN, GAIA, ROVING], "ades-psv")[0].getvalue()
    )
    psvtoxml(str(tmp_path / "a.psv"), str(tmp_path / "a.xml"))
    converted = etree.parse(tmp_path / "a.xml")
    SCHEMA.assertValid(converted)
    assert len(converted.findall(".//optical")) == 3


lines = st.builds(
    samples.obs80,
    body=st.sampled_from(
        ["00001", "~0000", "     K02C17X", "0001P", "0073P      b", "    CJ95O010"]
    ),
    date=st.from_regex(r"(18|19|20)[0-2][0-9] 0[1-9] 1[0-9](\.[0-9]{1,6})?", fullmatch=True),
    ra=st.from_regex(r"[01][0-9] [0-5][0-9](\.[0-9]| [0-5][0-9](\.[0-9]{1,3})?)?", fullmatch=True),
    dec=st.from_regex(
        r"[+-][0-8][0-9] [0-5][1-9](\.[0-9]| [0-5][0-9](\.[0-9]{1,2})?)?", fullmatch=True
    ),
    note=st.sampled_from("PCBTMeENOX"),
    catalogue=st.sampled_from(" mV9"),
)


@seeded
@given(st.lists(lines, min_size=5, max_size=30))
def test_80_columns_come_out_as_they_went_in(engine, written):
    out, exported = export(engine, list(read_obs80(written)), "obs80")
    assert sorted(out.getvalue().decode().splitlines()) == sorted(written)
    assert not exported.lost


def test_80_columns_place_moving_observers(engine):
    satellite = replace(GAIA, technique="ccd", bending="differential", caveat=None)
    for before, after in there_and_back(engine, [satellite, ROVING], "obs80"):
        for name in ("observer_x_km", "observer_y_km", "east_longitude_deg", "height_m"):
            assert getattr(after, name) == getattr(before, name)


def test_rounding_comes_before_splitting(engine):
    assert obs80.right_ascension((3600 + 59.9996) / 240, None, set()) == "01 01 00.000"
    assert obs80.declination(-59.9996 / 3600, None, set()) == "-00 01 00.00"
    late = replace(PLAIN, seconds=86_399.99, ra_deg=360 - 1e-9)
    assert export(engine, [late], "obs80")[0].getvalue()[15:44] == b"1995 10 11.00000000 00 00.000"


def test_what_a_format_cannot_hold_is_counted(engine):
    _, exported = export(engine, [ABSCISSA, GAIA, replace(PLAIN, rms_ra_mas=5.0)], "obs80")
    assert (exported.written, exported.left_out.total(), exported.lost) == (1, 2, {"the errors": 1})


@pytest.mark.parametrize("format", FORMATS)
def test_simulated_observations_never_come_back_as_real(engine, format, tmp_path):
    out, exported = export(engine, [PLAIN], format, simulated=True)
    if format == "obs80":
        assert (out.getvalue(), exported.left_out.total()) == (b"", 1)
        return
    (tmp_path / "export").write_bytes(out.getvalue())
    with engine.connect() as connection:
        ingest_file(connection, tmp_path / "export")
        assert len(observations_table(connection, Query())) == 0
        assert len(observations_table(connection, Query(simulated="only"))) == 1


def test_the_table_has_units_and_masks(connection):
    store(connection, [replace(PLAIN, time_scale="TT", spare={"a": 1})])
    table = observations_table(connection, Query())
    assert (table["jd_tt"][0], table["tt"][0]) == (2450000.75, "1995-10-10T06:00:00.000000")
    assert [str(table[name].unit) for name in ("ra_deg", "rms_ra_mas")] == ["deg", "mas"]
    assert (table["mag"].tolist(), json.loads(table["spare"][0])) == ([None], {"a": 1})


def test_an_edit_to_one_of_the_two_times_is_noticed(engine):
    csv = export(engine, [PLAIN], "csv")[0].getvalue().decode()
    edited = io.BytesIO(csv.replace(",2450000.", ",2450001.").encode())
    assert "different times" in list(registry.read(edited, "x", ReadOptions())[1])[-1].cause
