import pytest
from astropy.coordinates import Angle
from hypothesis import given, settings
from hypothesis import strategies as st

from archive.base.errors import Problem
from archive.base.record import Record, Skipped
from archive.formats.mpc import obs80

PLAIN = "00007         C2001 02 03.25000 12 34 56.78 +05 07 09.1          11.2 Vq~0abc568"
IN_SPACE = "00007         S2001 02 03.25000 12 34 56.78 +05 07 09.1                q~0abcC51"
SPACE = "00007         s2001 02 03.25000 1 - 1234.5000 +  678.2500 -65432.1000   ~0abcC51"
ROVING = "00007         V2001 02 03.25000 12 34 56.78 +05 07 09.1                q~0abc247"
GROUND = "00007         v2001 02 03.25000 1 250.500000 -31.250000  1200           ~0abc247"


def put(column, text, line=PLAIN):
    return line[: column - 1] + text + line[column - 1 + len(text) :]


def test_a_plain_line(reading):
    (record,) = reading("obs80", PLAIN)
    assert (record.line, record.designation, record.station) == (1, "7", "568")
    assert (record.mjd, record.seconds, record.time_scale) == (51943, 21600, "UT")
    assert record.obs_time == "2001 02 03.25000"
    assert record.ra_deg == pytest.approx(Angle("12h34m56.78s").deg, abs=1e-12)
    assert record.dec_deg == pytest.approx(Angle("5d07m09.1s").deg, abs=1e-12)
    assert (record.prec_time_s, record.prec_ra_mas, record.prec_dec_mas) == (0.864, 150, 100)
    assert (record.mag, record.band, record.catalogue) == (11.2, "V", "UCAC4")
    assert record.spare is None


def test_decimal_minutes_keep_their_precision(reading):
    (record,) = reading("obs80", put(33, "12 34.5     +05 07      "))
    assert record.ra_deg == pytest.approx(Angle("12h34m30s").deg, abs=1e-12)
    assert record.dec_deg == pytest.approx(5 + 7 / 60, abs=1e-12)
    assert (record.prec_ra_mas, record.prec_dec_mas) == (90_000, 60_000)


def test_minus_zero_degrees_is_south(reading):
    assert reading("obs80", put(45, "-00 12 30.0"))[0].dec_deg == pytest.approx(-12.5 / 60)


def test_seconds_rounded_up_to_sixty_carry(reading):
    assert reading("obs80", put(33, "23 59 60.00"))[0].ra_deg == 0


@pytest.mark.parametrize(
    ("columns", "designation", "aliases"),
    [
        ("     I99C00A", "A899 CA", ()),
        ("A0001       ", "100001", ()),
        ("a0001       ", "360001", ()),
        ("~0000       ", "620000", ()),
        ("00007K02C17X", "7", ("2002 CX17",)),
        ("00007mine12 ", "7", ()),
        ("0073P      b", "73P-B", ()),
        ("    CJ95O010", "C/1995 O1", ()),
    ],
)
def test_packed_designations(reading, columns, designation, aliases):
    (record,) = reading("obs80", put(1, columns))
    assert (record.designation, record.aliases) == (designation, aliases)


@pytest.mark.parametrize(
    ("note", "station", "expected"),
    [
        (" ", "089", ("photographic", "differential", None)),
        ("X", "089", ("unknown", "differential", "withdrawn")),
        ("O", "089", ("offset", "differential", "offset")),
        ("T", "089", ("transit_circle", "differential", None)),
        ("T", "248", ("tycho", "none", None)),
        ("H", "248", ("hipparcos", "none", "no_scan_angle")),
    ],
)
def test_note_2(reading, note, station, expected):
    (record,) = reading("obs80", put(78, station, put(15, note)))
    assert (record.technique, record.bending, record.caveat) == expected


def test_marks_and_an_unknown_catalogue_are_kept(reading):
    (record,) = reading("obs80", put(72, "9", put(13, "*K")))
    assert record.catalogue is None
    assert record.spare == {"discovery": "*", "note": "K", "catalogue_code": "9"}


@pytest.mark.parametrize("lines", [(IN_SPACE, SPACE), (IN_SPACE + SPACE,)])
def test_a_satellite_pair_is_one_observation(reading, lines):
    (record,) = reading("obs80", *lines)
    xyz = record.observer_x_km, record.observer_y_km, record.observer_z_km
    assert xyz == (-1234.5, 678.25, -65432.1)


def test_a_satellite_placed_in_au(reading):
    (record,) = reading("obs80", IN_SPACE, put(33, "2 +0.01000000 -0.00000001 +1.00000000", SPACE))
    assert record.observer_x_km == pytest.approx(1_495_978.707)


@pytest.mark.parametrize("lines", [(ROVING, GROUND), (ROVING + GROUND,)])
def test_a_roving_pair_is_one_observation(reading, lines):
    (record,) = reading("obs80", *lines)
    place = record.east_longitude_deg, record.latitude_deg, record.height_m
    assert place == (250.5, -31.25, 1200)


@pytest.mark.parametrize(
    "lines",
    [
        (IN_SPACE,),
        (SPACE,),
        (ROVING,),
        (GROUND,),
        (SPACE, IN_SPACE),
        (IN_SPACE, GROUND),
        (IN_SPACE, put(24, "04", SPACE)),
        (IN_SPACE, put(1, "00008", SPACE)),
        (put(78, "247"),),
    ],
)
def test_an_orphan_half_is_never_the_geocentre(reading, lines):
    assert {type(item) for item in reading("obs80", *lines)} == {Problem}


def test_lines_without_an_observation_are_counted(reading):
    items = reading("obs80", "COD 568", "", "# mine")
    assert items == [Skipped(what) for what in ("header", "blank", "comment")]


def test_two_observations_at_one_instant_are_both_kept(reading):
    assert [record.line for record in reading("obs80", PLAIN, PLAIN)] == [1, 2]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (PLAIN[:50], "50 columns"),
        (put(1, "00000"), "not a minor planet's number"),
        (put(1, "     0000123"), "no packed number"),
        (put(15, "?"), "note 2"),
        (put(21, "02 29"), "not in the calendar"),
        (put(16, "0001"), "outside the years"),
        (put(27, "2 5"), "YYYY MM DD.ddddd"),
        (put(33, "24"), "24 hours"),
        (put(36, "60"), "60 minutes"),
        (put(39, "61"), "60 seconds"),
        (put(39, "nan  "), "not sexagesimal"),
        (put(45, " "), "+ or -"),
        (put(45, "+90"), "beyond the pole"),
        (put(66, "inf  "), "magnitude"),
        (put(60, "\0"), "column 60"),
        (put(6, "\t"), "a tab"),
        (put(78, " 89"), "station"),
    ],
)
def test_a_bad_line_is_named_and_reading_goes_on(reading, line, cause):
    _, problem, after = reading("obs80", PLAIN, line, PLAIN)
    assert problem.line == 2
    assert cause in problem.cause
    assert problem.text.isprintable()
    assert isinstance(after, Record)


@settings(max_examples=500, derandomize=True)
@given(st.integers(1, 160), st.text("09 .-+eRSsvX~_\0é٣", min_size=1, max_size=4))
def test_no_damage_raises_or_leaves_the_sky(column, damage):
    pair = put(column, damage, IN_SPACE + SPACE)
    items = list(obs80.read([pair[:80], pair[80:]]))
    assert sum(item.lines for item in items) == 2
    for record in (item for item in items if isinstance(item, Record)):
        assert 0 <= record.ra_deg < 360
        assert abs(record.dec_deg) <= 90
        assert 0 <= record.seconds < 86400
