"""Each word of a heading is understood or reported. Every row is invented."""

import io
import random
import re
import shlex
import string
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import FK4, FK5, TETE, SkyCoord
from astropy.io import votable
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers

from archive.base.errors import FrametieError, Problem
from archive.base.record import Record
from archive.base.timescales import to_tt
from archive.formats.registry import ReadOptions, read
from archive.formats.vocabulary.account import Account
from archive.formats.vocabulary.words import LEXICON

CASES = Path(__file__).parents[2] / "cases/tables"
NIKOLAEV_DEG = 31.9747
BODY, TIME = "Object=4", "Date=2020-01-10|UT=12:00:00"
PLACE = "RA=02 43 10.12|Dec=+09 30 20.1"
NOON_TT = "2020-01-10T12:01:09.184"
RA_DEG, DEC_DEG = 40.792166667, 9.505583333

pytestmark = pytest.mark.filterwarnings("ignore:.*(dubious year|polar motions)")


@pytest.fixture(autouse=True)
def _no_downloads():
    with iers.conf.set_temp("auto_download", False):
        yield


def records_of(content, **options):
    account = Account()
    _, reading = read(
        io.BytesIO(content), "t", ReadOptions(**options), account, {"089": NIKOLAEV_DEG}
    )
    items = [item for item in reading if isinstance(item, Record | Problem)]
    assert [item.cause for item in items if isinstance(item, Problem)] == []
    return items, account


def one(time=TIME, place=PLACE, body=BODY, title="", **options):
    """A table of one row, from its cells as HEADING=VALUE|HEADING=VALUE."""
    cells = [
        cell.rsplit("=", 1) for cell in f"{body}|{time}|{place}|Station=089".split("|") if cell
    ]
    text = title + "\n" + "\n".join("\t".join(row) for row in zip(*cells, strict=True))
    (record,), account = records_of(text.encode(), **options)
    return record, account


def tt_of(record):
    return str(to_tt([record.mjd], [record.seconds], record.time_scale)[0].astype("M8[ms]"))


def mas_from(record, ra_deg, dec_deg):
    stored = SkyCoord(record.ra_deg, record.dec_deg, unit="deg")
    return stored.separation(SkyCoord(ra_deg, dec_deg, unit="deg")).mas


@pytest.mark.parametrize(
    ("name", "tt", "place", "within_mas"),
    [
        ("zone_in_heading.csv", NOON_TT, None, 0),
        ("apparent_abbreviated.csv", None, (40.525509, 9.422574), 3),
        ("computed_before_observed.csv", None, (40.792167, 9.505583), 3),
        ("start_and_end.csv", "1975-01-11T12:10:46.184", None, 0),
        ("ades_names_with_units.ecsv", None, (40.775, 9.5), 1e-3),
        ("ades_names_time_tt.ecsv", "2020-01-15T12:00:00.000", None, 0),
        # The places are Astropy's, which leaves out the FK5's spin of 1 mas a year from 2000.
        ("epoch_column.csv", None, (41.463798, 9.715268), 33),
        ("epoch_keyword.fits", None, (41.446602, 9.709740), 33),
        ("fk5_equinox_1975.fits", None, (41.110607, 9.605138), 28),
        ("column_scale_tt.fits", "2020-01-22T00:00:00.000", None, 0),
        ("postgresql_time.csv", "2020-02-17T12:01:09.184", None, 0),
        ("astropy_time.fits", "2020-02-18T12:00:00.000", None, 0),
        ("ut_mid.csv", "1991-03-04T21:00:58.184", None, 0),
    ],
)
def test_files_that_were_once_misread_or_refused(name, tt, place, within_mas):
    (record,), _ = records_of((CASES / name).read_bytes())
    assert tt in (None, tt_of(record))
    assert place is None or mas_from(record, *place) < within_mas
    assert record.rms_ra_mas == (50 if "units" in name else None)


def test_a_time_with_an_offset_under_the_names_of_ades():
    content = (CASES / "postgresql_time.csv").read_bytes().replace(b"12:00:00+00", b"15:00:00+03")
    assert tt_of(records_of(content)[0][0]) == "2020-02-17T12:01:09.184"


def test_the_names_of_ades_as_pandas_and_vizier_write_them():
    lines = "permID,stn,obsTime,ra,dec", ",-,,rad,rad", "4.0,89.0,2020-01-10T12:00:00Z,1,-0.5"
    (record,), _ = records_of("\n".join(lines).encode())
    assert (record.designation, record.station) == ("4", "089")
    assert record.ra_deg == pytest.approx(np.degrees(1))


def test_astroquerys_table_has_the_mpcs_notes_and_letters():
    (good, deleted), _ = records_of((CASES / "astroquery.csv").read_bytes(), time_scale="UTC")
    assert (good.caveat, good.catalogue, good.technique) == (None, "Gaia2", "ccd")
    assert (deleted.caveat, deleted.mag) == ("withdrawn", None)


@pytest.mark.parametrize(("clock", "kind"), [("LMST", "mean"), ("LAST", "apparent")])
def test_sidereal_time_is_asked_about_and_then_agrees_with_astropy(clock, kind):
    content = (CASES / "sidereal_in_heading.csv").read_bytes()
    with pytest.raises(FrametieError, match=r"mean or apparent.*--time-scale LMST"):
        records_of(content)
    (record,), _ = records_of(content, time_scale=clock)
    when = Time(record.mjd, record.seconds / 86400, format="mjd", scale="ut1")
    assert when.iso.startswith("1991-03-04")
    assert when.sidereal_time(kind, NIKOLAEV_DEG).hour == pytest.approx(9.95, abs=0.003 / 3600)


@pytest.mark.parametrize(
    ("time", "options"),
    [
        ("Date=2020-01-10|Time (UTC+05:30)=17:30:00", {}),
        ("Date=2020-01-11|Local time [GMT+13]=01:00:00", {}),
        ("Date=2020-01-10|UT−5=07:00:00", {}),
        ("Date (UT)=2020-01-10|Time (UT+13)=01:00:00", {}),
        ("Date=2020-01-10|Time_CET=13:00:00", {}),
        ("Date=2020-01-10|Time (MSK)=15:00:00", {"time_scale": "UT+3"}),
        ("Date=2020-01-10|Time=15:00:00|Time zone=+3", {}),
        ("Date=2020-01-10|Time (local)=15:00:00|UT=12:00:00", {}),
        ("Date=2020-01-10|LST=21:26:00|UT=12:00:00", {}),
        ("Date=2020-01-10|Time (TAI)=12:00:37", {}),
        ("Date=2020-01-10|UT (h)=12|UT (m)=00|UT (s)=00", {}),
        ("Obs date=2020-01-10|Obs time=12:00:00", {"time_scale": "UT"}),
        ("Date (dd/mm/yyyy)=10/01/2020|UT (hh:mm:ss.s)=12:00:00.0", {}),
        ("Night=2020-01-10|UT=12:00:00", {}),
        ("Date=2020-01-10|UT start=11:50:00|Exposure (min)=20", {}),
        ("Date=2020-01-10|UT end=12:02:30|EXPTIME=300", {}),
        ("Date=2020-01-10|Start (UT)=11:55:00", {"duration_s": 600}),
        ("Date=2020-01-10|UT_begin=11:00:00|UT_mid=12:00:00|UT_end=13:30:00", {}),
        ("Start=2020-01-10T11:00:00Z|End=2020-01-10T13:00:00Z", {}),
        ("DATE-OBS=2020-01-10T11:59:00|DATE-END=2020-01-10T12:01:00", {"time_scale": "UTC"}),
        ("JD_start=2458858.99|JD_end=2458859.01", {"time_scale": "UTC"}),
        ("JD-2400000 (UTC)=58859.0", {}),
        ("Time (MJD, UTC)=58858.5", {}),
        ("HJD=2458859.003|JD (UTC)=2458859.0", {}),
        ("JD=2458858.5|Date=2020-01-10|UT=12:00:00", {"time_scale": "UT"}),
        ("DATE-OBS=2020-01-10T12:00:00|UT=12:00:00", {"time_scale": "UT"}),
        ("Date__(UT)__HR:MN=2020-Jan-10 12:00", {}),
        ("midPointMjdTai=58858.500428241", {}),
        ("Date=2020-01-10|Shutter open (UT)=11:50|Shutter close (UT)=12:10", {}),
        ("JDE=2458859.000800741", {}),
        ("Y=2020|M=1|D=10|h=12|m=00|s=00", {"time_scale": "UT"}),
        ("YYYY=2020|MM=01|DD.ddddd=10.5", {"time_scale": "UT"}),
        ("Date=2020-01-10|Central time of exposure (UT)=12:00:00", {}),
        ("Date=2020-01-10|Coordinated Universal Time=12:00:00", {}),
        ("Date=2020-01-10|UT-3 (hhmm)=900", {}),
        ("Date=2020-01-10|Time=15:00:00|UTC offset=3", {}),
        ("Date measured=2021-03-04|Date taken=2020-01-10|UT=12:00:00", {}),
        ("Date (astr.)=2020-01-10|GMT=00:00:00", {"day": "astronomical"}),
        (f"{TIME}|Exposure=300|TT-UT=69.2|Light time (min)=17|Date of reduction=2021-03-04", {}),
        (
            "Date=2020-01-10|UT=11:59:50|Clock corr.=10",
            {"columns": {"clock_correction": "Clock corr."}},
        ),
    ],
)
def test_these_all_say_noon_at_greenwich(time, options):
    assert tt_of(one(time, **options)[0]) == NOON_TT


def test_an_exposure_over_midnight_and_an_evenings_date():
    record, _ = one("Date=2020-01-10|UT start=23:50|UT end=00:30")
    assert (record.mjd, record.seconds) == (58859, 600)
    record, _ = one("Evening date=2020-01-10|UT=01:00")
    assert (record.mjd, record.seconds) == (58859, 3600)
    record, _ = one("Date=2020-01-10|LMT=12:00:00")
    assert record.seconds == pytest.approx(43200 - 240 * NIKOLAEV_DEG)


@pytest.mark.parametrize(
    "place",
    [
        "R.A. (h m s)=02 43 10.12|Decl. (° ′ ″)=+09 30 20.1",
        "RA (J2000.0, topocentric)=02 43 10.12|Dec (J2000.0, topocentric)=+09 30 20.1",
        "RA_pred=1 0 0|Dec_pred=+1 0 0|RA (O-C)=0.1|RA_obs=02 43 10.12|Dec_obs=+09 30 20.1",
        "RA (app)=02 44 00|Dec (app)=+09 35|RA (ICRF)=02 43 10.12|Dec (ICRF)=+09 30 20.1",
        f"RA centre=02 40 00|Dec centre=+09 00|{PLACE}|RA rate=3|Delta (au)=2.1|Rain=no",
        "RA (h)=2|RA (m)=43|RA (s)=10.12|Dec (d)=9|Dec (m)=30|Dec (s)=20.1",
        f"RA (radians)={np.radians(RA_DEG)}|Dec={np.radians(DEC_DEG)}",
        f"ra_hr={RA_DEG / 15}|dec_degrees={DEC_DEG}",
        "Object RA (Eq. J2000)=02 43 10.12|Object Dec (J2K)=+09 30 20.1|Object mag=7",
        "Rt. Asc.=02 43 10.12|Déclin.=+09 30 20.1",
        "RA, Dec (J2000 equinox)=02 43 10.12 +09 30 20.1",
        "RA (hhmmss.ss)=24310.12|Dec (ddmmss.s)=93020.1",
        f"RA (dec. deg)={RA_DEG}|Dec (dec. deg)={DEC_DEG}",
        f"ALPHAWIN_J2000={RA_DEG}|DELTAWIN_J2000={DEC_DEG}",
        f"{PLACE}|Plate=1950|Hour angle=01:20:00|Apparent=no|Type=asteroid|Note=S|Use=yes",
        f"{PLACE}|Reference=MPC 1900|Observer name=Ivanov|File name=a.fits",
        f"{PLACE}|Epoch=J2000|Frame=img_1950_017.fits|Scale=1.2|System=Johnson",
    ],
)
def test_these_all_give_one_place(place):
    record, account = one(place=place)
    assert mas_from(record, RA_DEG, DEC_DEG) < 0.01
    assert account.warnings == []


@pytest.mark.parametrize(
    ("place", "frame"),
    [
        ("RA=02 43 10|Dec (1950)=+09 30", "B1950"),
        ("α1900.0=02 43 10|δ1900.0=+09 30", "B1900"),
        ("RA50=02 43 10|DE50=+09 30", "B1950"),
        ("RA (equinox 1900)=02 43 10|Dec (epoch 1900)=+09 30", "B1900"),
        ("RA (J1975)=02 43 10|Dec (J1975)=+09 30", "J1975"),
        ("RA (2020.0)=02 43 10|Dec (2020.0)=+09 30", "J2020"),
        ("Apparent RA=02 43 10|Apparent Dec=+09 30", "apparent"),
        ("RA (mean of date)=02 43 10|Dec=+09 30", "mean"),
        (f"{PLACE}|RADESYS=FK5|Equinox=1975.0", "J1975"),
        (f"{PLACE}|Ref. system=B1950", None),
    ],
)
def test_a_frame_is_found_wherever_it_is_said(place, frame):
    if frame is None:
        with pytest.raises(FrametieError, match="--column frame="):
            one(place=place.replace("Ref. system", "Remarks"))
    assert one(place=place)[0].written_frame == (frame or "B1950")


DOUBTS = [
    ({"time": "Date=2020-01-10|Time (local)=15:00"}, "--time-scale with the zone"),
    ({"time": "Date=2020-01-10|Time (EST)=15:00", "time_scale": "UT"}, "with the zone"),
    ({"time": "Date=2020-01-10|Time (UT+3)=15:00", "time_scale": "UT"}, "Leave out --time-scale"),
    ({"time": "Date=2020-01-10|Sidereal time=15:00", "time_scale": "UT"}, "LMST"),
    ({"time": "Date=2020-01-10|LMST=15:00"}, "--day"),
    ({"time": "Local date=2020-01-10|UT=01:00"}, "--day evening"),
    ({"time": "Date (old style)=1900-01-10|UT=21:00"}, "Julian calendar"),
    ({"time": "HJD=2458859.003", "time_scale": "UTC"}, "heliocentric"),
    ({"time": "JD☉ (UTC)=2458859.003"}, "heliocentric"),
    ({"time": "BJD_TDB=2458859.003"}, "barycentric"),
    ({"time": "JD (helio.)=2458859.003", "time_scale": "UTC"}, "heliocentric"),
    ({"time": "Date=2020-01-10|UT (start)=12:00"}, "--duration-s"),
    ({"time": "Date=2020-01-10|UT (start)=12:00|Exposure=5"}, "seconds or minutes"),
    ({"time": "Date=2020-01-10|UT=12:00|UT end=12:10"}, "--column end="),
    ({"time": "JD (UT)=2458858.5|UT=21:00"}, "two times"),
    ({"time": "Date (UT)=2020-01-10 00:00:00|Time (observer's watch)=21:00"}, "not understood"),
    ({"time": "Date (UT)=2020-01-10 00:00:00|Uhrzeit=21:00"}, "--column time=Uhrzeit"),
    ({"time": f"{TIME}|Clock correction=+12.5"}, "--ignore"),
    ({"time": f"{TIME}|Remarks=TT"}, "--column time_scale="),
    ({"title": "# Times are the start of the exposure"}, "--duration-s"),
    ({"title": "# Corrected for light time"}, "--column time="),
    ({"title": "# equinox: J1975"}, "--frame"),
    ({"title": "Galactic coordinates"}, "--frame"),
    ({"place": "RA (calc)=02 43 10|Dec (calc)=+09 30"}, "a computed value"),
    ({"place": "RA=02 43 10|Dec (predicted)=+09 30"}, "a computed value"),
    ({"place": "RA (of date)=02 43 10|Dec (of date)=+09 30"}, "--frame"),
    ({"place": "RA (mean)=02 43 10|Dec (mean)=+09 30"}, "--frame"),
    ({"place": "RA (ecl)=02 43 10|Dec (ecl)=+09 30", "frame": "ICRS"}, "ecliptic"),
    ({"place": "RA (geocentric)=02 43 10|Dec=+09 30"}, "--station 500"),
    ({"place": "RA (B1950)=02 43 10|Dec (J2000)=+09 30"}, "does not name one frame"),
    ({"place": "RA (hh.mmss)=2.4310|Dec (dd.mmss)=9.3020"}, "as if they were decimals"),
    ({"place": "RA=40.79|Dec (h)=0.6"}, "in hours"),
    ({"place": "RA (h)=2|=43|Dec=9"}, "may go on in"),
    ({"place": f"{PLACE}|Epoch=1975.0"}, "--column equinox="),
    ({"place": f"{PLACE}|Type=calc"}, "--ignore Type"),
    ({"body": "Object (suspected)=4"}, "--column body="),
    ({"body": "Plate number=4"}, "--body"),
    ({"time": "Date=2020-01-10|UT*=12:00"}, "'*' in the heading"),
    ({"time": "Date (astr.)=1920-01-10|UT=12:00"}, "--day astronomical"),
    ({"time": "Date (yyyy-dd-mm)=2020-10-01|UT=12:00"}, "YYYY-MM-DD"),
    ({"time": "Date measured=2020-01-10|UT=12:00"}, "plate was measured"),
    ({"time": f"{TIME}|Timing=exposure start"}, "--ignore Timing"),
    ({"time": f"{TIME}|Light-time corrected=yes"}, "--ignore 'Light-time corrected'"),
    ({"time": f"{TIME}|Offset (h)=3"}, "--ignore 'Offset (h)'"),
    ({"time": f"{TIME}|Calendar=Julian"}, "--ignore Calendar"),
    ({"time": f"{TIME}|Day begins=noon"}, "--ignore 'Day begins'"),
    ({"time": f"{TIME}|Chronometer correction=-12"}, "--column clock_correction="),
    ({"title": "# UT: start of exposure"}, "--duration-s"),
    ({"title": "# Epoch 1950"}, "--frame"),
    ({"place": "RA (date)=02 43 10|Dec (date)=+09 30"}, "--frame"),
    ({"place": "RA (epoch 1975.0)=02 43 10|Dec=+09 30"}, "--frame"),
    ({"place": "RA cos δ=40.79|Dec=9.5"}, "times cos δ"),
    ({"place": "RA=40.79|-Dec=9.5"}, "'-' in the heading"),
    ({"place": "Target RA=40.79|Target Dec=9.5"}, "--column ra='Target RA'"),
    ({"place": "RA=02 43 10|Dec=09 30|N/S=S"}, "--column dec_sign=N/S"),
    ({"place": f"{PLACE}|Eq.=1950"}, "--column equinox='Eq.'"),
    ({"place": f"{PLACE}|Precessed to=1950"}, "--column equinox="),
    ({"place": f"{PLACE}|Apparent=yes"}, "--ignore Apparent"),
    ({"place": f"{PLACE}|Origin=geocentre"}, "--ignore Origin"),
    ({"place": f"{PLACE}|Parallax removed=yes"}, "--ignore"),
    ({"body": "Object=4|Component=B"}, "change the body"),
    ({"body": "Object=4|Type=comet"}, "change the body"),
]


@pytest.mark.parametrize(("given", "message"), DOUBTS)
def test_a_doubt_stops_the_load_and_names_what_settles_it(given, message):
    with pytest.raises(FrametieError, match=re.escape(message)):
        one(**given)


@pytest.mark.parametrize("given", [given for given, _ in DOUBTS])
def test_advice_that_names_a_column_works(given):
    with pytest.raises(FrametieError) as refusal:
        one(**given)
    named = r"""('[^ ].*?'(?=[ ,.;])|[\w-]+)"""
    for flag, key, column in re.findall(
        rf"say --(column|ignore) (?:(\w+)=)?{named}", str(refusal.value)
    ):
        (name,) = shlex.split(column)
        more = {"columns": {key: name}} if flag == "column" else {"ignore": [name]}
        try:
            one(**given, **more)
        except (FrametieError, AssertionError) as again:  # the next doubt, or a bad line
            assert str(again) != str(refusal.value)  # noqa: PT017


@pytest.mark.parametrize(
    ("given", "warning"),
    [
        ({"time": f"{TIME}|UT corrected=12:00:05"}, "and not 'UT corrected'"),
        ({"time": f"{TIME}|Obs. date=2020-01-09"}, "'Obs. date' was read, and not 'Date'"),
        ({"place": f"{PLACE}|RA final=02 43 10.15"}, "and not 'RA final'"),
        ({"place": f"{PLACE}|Dec correction=0.4"}, "and not 'Dec correction'"),
        ({"place": f"{PLACE}|Status=rejected"}, "loaded like the rest"),
        ({"time": f"{TIME}|Exp. (min)=20"}, "If it is the start"),
        ({"time": "Date=2020-01-10|UT1=11:50|UT2=12:10"}, "and not 'UT2'"),
        ({"title": "# All times in TT"}, "read as Greenwich's"),
        ({"title": "# Ephemeris of Vesta"}, "Ephemeris of"),
    ],
)
def test_what_may_matter_gets_a_warning(given, warning):
    assert warning in " ".join(one(**given)[1].warnings)


def test_hemispheres_and_errors_as_old_tables_give_them():
    place = "RA=02 43 10|Dec=60 00|N/S=S|e_RA (s)=0.01|σδ (″)=0.2"
    record, _ = one(place=place, columns={"dec_sign": "N/S"})
    assert (record.dec_deg, record.rms_ra_mas) == (-60, pytest.approx(75))
    assert one(place=f"{PLACE}|σα cos δ (mas)=20")[0].rms_ra_mas == 20


def test_no_unknown_qualifier_on_a_time_a_place_or_a_body_loads_without_a_word():
    rng = random.Random(13)
    cells = dict(cell.split("=") for cell in f"{BODY}|{TIME}|{PLACE}".split("|"))
    styles = ["{} ({})", "{} [{}]", "{}_{}", "{} {}", "{1} {0}", "{}-{}", "{} (obs, {})", "{}.{}"]
    alphabets = [string.ascii_lowercase, string.ascii_uppercase + "0123456789", "абвгдежзик"]
    alphabets.append("?*!~%†§$@→⊕")
    for _ in range(600):
        word = "".join(rng.choices(rng.choice(alphabets), k=rng.randint(1, 9)))
        if word.casefold() in LEXICON:
            continue
        column = rng.choice(list(cells))
        heading = rng.choice(styles).format(column, word)
        row = "|".join(f"{heading if name == column else name}={v}" for name, v in cells.items())
        options = rng.choice([{}, {"time_scale": "UT", "frame": "ICRS"}])
        try:
            said = " ".join(one(row, "", "", **options)[1].warnings)
        except FrametieError as refusal:
            said = str(refusal)
        assert heading in said, heading


def test_the_account_names_every_column():
    _, account = one(place=f"{PLACE}|Observer=Ivanov|e_RA (arcsec)=0.2")
    uses = {use.column: (use.meaning, use.unit) for use in account.columns}
    assert uses["RA"] == ("the right ascension", "hours")
    assert uses["e_RA (arcsec)"] == ("the error of RA cos δ", "arcsec")
    assert (len(uses), account.unused_columns) == (7, ["Observer"])
    assert (account.clock, account.frame[:19]) == (
        "UT, from the heading 'UT'",
        "ICRS, it is assumed",
    )


def test_a_row_under_the_header_and_a_title_that_looks_like_one():
    text = "RA in hours, Dec in degrees\nbody,stn,date,time,ra,dec\n,,,UT+3,B1950,B1950\n"
    (record,), _ = records_of(f"{text}4,089,2020-01-10,15:00,02 43,+09 30".encode())
    assert (tt_of(record), record.written_frame) == (NOON_TT, "B1950")


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "parquet"])
@pytest.mark.parametrize("frame", [FK4(equinox="B1900"), FK5(equinox="J2010"), TETE])
def test_astropys_own_times_and_places(tmp_path, suffix, frame):
    when, true = Time([58858.123456789], format="mjd", scale="tdb"), SkyCoord(40, 9, unit="deg")
    frame = frame(obstime=when[0]) if frame is TETE else frame
    place = true.transform_to(
        FK4(equinox="B1900", obstime=when[0]) if frame.name == "fk4" else frame
    )
    coord = SkyCoord([place.ra.deg] * u.deg, [place.dec.deg] * u.deg, frame=frame)
    table = Table({"body": ["4"], "stn": ["089"], "t": when, "coord": coord})
    table.write(path := tmp_path / f"t.{suffix}")
    (record,), _ = records_of(path.read_bytes())
    assert tt_of(record)[:22] == Time(when.tt, precision=6).isot[0][:22]
    assert mas_from(record, 40, 9) < 25  # the FK5's spin


def test_the_systems_of_a_votable_go_by_reference():
    table = Table({"body": ["4"], "stn": ["089"], "time": [58858.5], "ra": [40.0], "dec": [9.0]})
    table["ra"].unit = table["dec"].unit = "deg"
    votable.from_table(table).to_xml(written := io.BytesIO())

    def with_systems(position):
        systems = (
            '<COOSYS ID="old" system="eq_FK4" equinox="B1950"/><COOSYS ID="new" system="ICRS"/>'
            f'<TIMESYS ID="clock" timescale="TT" timeorigin="MJD-origin" refposition="{position}"/>'
        )
        xml = written.getvalue().decode().replace("<TABLE", systems + "<TABLE", 1)
        xml = re.sub(r'name="(ra|dec)"', r'\g<0> ref="old"', xml)
        return xml.replace('name="time"', 'name="time" ref="clock"').encode()

    (record,), _ = records_of(with_systems("TOPOCENTER"))
    assert (tt_of(record), record.written_frame) == ("2020-01-10T12:00:00.000", "B1950")
    with pytest.raises(FrametieError, match="barycentric"):
        records_of(with_systems("BARYCENTER"))


@pytest.mark.parametrize(
    ("meta", "message"),
    [
        ({"TREFPOS": "HELIOCENTER"}, "TREFPOS"),
        ({"MJDREF": 50000.0}, "MJDREF"),
        ({"TIMESYS": "LOCAL"}, "--time-scale"),
        ({"RADESYS": "GALACTIC"}, "--frame"),
        ({"RADESYS": "ICRS", "EQUINOX": 1950.0}, "--frame"),
        ({"EPOCH": 1987.3}, "--frame"),
        ({"PLACES": "apparent"}, "--frame"),
    ],
)
def test_keywords_that_leave_a_doubt(tmp_path, meta, message):
    table = Table({"body": [4], "stn": [89], "MJD": [8858.4], "RA": [40.5], "DEC": [1.5]})
    table.meta = {"TIMESYS": "UTC"} | meta
    table.write(tmp_path / "t.fits")
    with pytest.raises(FrametieError, match=message):
        records_of((tmp_path / "t.fits").read_bytes())
