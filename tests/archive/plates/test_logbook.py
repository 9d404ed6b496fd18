"""Logbook times, against arithmetic done by eye and against Skyfield's sidereal time."""

import numpy as np
import pytest
from skyfield.api import load

from archive.base.timescales import MJD_ZERO
from archive.plates.sheets.logbook import Entry, middle_of


def greenwich(east_longitude_deg=30.0, **cells):
    middle = middle_of(Entry(**cells), east_longitude_deg)
    clock = MJD_ZERO + np.timedelta64(middle.mjd, "D") + np.timedelta64(round(middle.seconds), "s")
    return np.datetime_as_string(clock, "s")


@pytest.mark.parametrize(
    ("clock", "cells", "expected"),
    [
        ("UT", {"start": "21:00", "end": "21:10"}, "04T21:05:00"),
        ("UT", {"start": "23:58", "end": "00:08"}, "05T00:03:00"),
        ("UT", {"start": "21:00", "duration_s": "90"}, "04T21:00:45"),
        ("UT", {"end": "00:01", "duration_s": "600"}, "03T23:56:00"),
        ("UT", {"middle": "21:00", "clock_correction_s": "-12"}, "04T20:59:48"),
        ("UT+3", {"middle": "01:00"}, "03T22:00:00"),
        ("UT+3", {"middle": "01:00", "day": "evening"}, "04T22:00:00"),
        ("UT+3", {"start": "23:50", "end": "00:20", "day": "evening"}, "04T21:05:00"),
        ("utc − 3:30", {"middle": "22:00"}, "05T01:30:00"),
        ("LMT", {"middle": "23:00", "day": "civil"}, "04T21:00:00"),
        ("LMT", {"middle": "15:00", "day": "astronomical"}, "05T01:00:00"),
        ("GMAT", {"middle": "9h30m"}, "04T21:30:00"),
    ],
)
def test_solar_clocks(clock, cells, expected):
    assert greenwich(date="1912-03-04", clock=clock, **cells) == f"1912-03-{expected}"


def test_a_western_station_is_behind_greenwich():
    assert greenwich(285.0, date="1950-03-04", clock="LMT", middle="22:00") == "1950-03-05T03:00:00"


@pytest.mark.parametrize(("clock", "kind"), [("LMST", "gmst"), ("LAST", "gast")])
@pytest.mark.parametrize("east_longitude_deg", [31.97, 243.1, 149.0])
@pytest.mark.parametrize("local_hour", [19.0, 28.5])
def test_sidereal_time_against_skyfield(clock, kind, east_longitude_deg, local_hour):
    ut1_hours = local_hour - ((east_longitude_deg + 180) % 360 - 180) / 15
    start, end = (
        (getattr(time, kind) + east_longitude_deg / 15) % 24
        for time in load.timescale(builtin=True).ut1(1911, 3, 4, ut1_hours, [-10, 10])
    )
    entry = Entry("1911-03-04", clock, "astronomical", f"{start:.9f}h", "", f"{end:.9f}h")
    middle = middle_of(entry, east_longitude_deg)
    assert middle.scale == "UT1"
    assert (middle.mjd - 19099) * 86400 + middle.seconds == pytest.approx(
        ut1_hours * 3600, abs=0.01
    )


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"clock": ""}, "the clock is blank"),
        ({"clock": "MSK"}, "a zone such as UT"),
        ({"clock": "LST"}, "LMST or LAST"),
        ({"clock": "GMT"}, "how the date is counted"),
        ({"clock": "LMST"}, "how the date is counted"),
        ({"clock": "LMST", "day": "civil", "middle": "10:47"}, "came twice"),
        ({"date": "04.03.1912"}, "write YYYY-MM-DD"),
        ({"middle": "", "start": "21:00"}, "both start and end"),
        ({"middle": "", "start": "21:10", "end": "21:00"}, "23.8 hours"),
        ({"middle": "", "start": "21:00", "end": "21:10", "duration_s": "10"}, "600 s apart"),
        ({"middle": "21:00+03"}, "has a zone"),
    ],
)
def test_doubt_is_refused(cells, cause):
    with pytest.raises(ValueError, match=cause):
        greenwich(**{"date": "1912-03-04", "clock": "UT", "middle": "21:00"} | cells)


@pytest.mark.parametrize(
    ("date", "time", "expected"),
    [
        ("1988-09-29/30", "00:11", "1988-09-29T21:11"),
        ("1988-09-29/30", "23:11", "1988-09-29T20:11"),
        ("1988-09-29/30", "24:11", "1988-09-29T21:11"),
        ("1988-09-29", "26h30m", "1988-09-29T23:30"),
        ("1988-09-29", "27.5h", "1988-09-30T00:30"),
        ("1988-09-29 24:11", "", "1988-09-29T21:11"),
        ("1988-09-29/30 04:00", "", "1988-09-30T01:00"),
        ("1988-09-30/01", "04:00", "1988-10-01T01:00"),
        ("1988-09-30/10-01", "04:00", "1988-10-01T01:00"),
        ("1988-12-31/1989-01-01", "04:00", "1989-01-01T01:00"),
        ("1988 Sep 29/30", "04:00", "1988-09-30T01:00"),
        ("1988 Sept. 30/Oct. 1", "04:00", "1988-10-01T01:00"),
        ("5/6.09.1988", "04:00", "1988-09-06T01:00"),
        ("29-30.IX.1988", "04:00", "1988-09-30T01:00"),
        ("30.09/01.10.1988", "04:00", "1988-10-01T01:00"),
        ("31 Dec/1 Jan 1989", "22:00", "1988-12-31T19:00"),
        ("Sep 29/30, 1988", "04:00", "1988-09-30T01:00"),
        ("1988/09/29", "04:00", "1988-09-29T01:00"),
        ("29/09/1988", "04:00", "1988-09-29T01:00"),
        ("1988 09 24.5", "", "1988-09-24T09:00"),
        ("1988-09-25", "1988-09-26 04:00", "1988-09-26T01:00"),
    ],
)
def test_nights_and_late_hours(date, time, expected):
    assert greenwich(date=date, clock="UT+3", middle=time) == f"{expected}:00"


@pytest.mark.parametrize(
    ("east_longitude_deg", "time", "day"),
    [(149, "10:00", 29), (149, "17:00", 29), (243, "12:30", 30)],
)
def test_a_night_in_ut_runs_from_the_stations_noon(east_longitude_deg, time, day):
    found = greenwich(east_longitude_deg, date="1988-09-29/30", clock="UT", middle=time)
    assert found == f"1988-09-{day}T{time}:00"


@pytest.mark.parametrize(
    "date", ["1988-09-29/31", "1988-09-29/28", "30/01.09.1988", "1988-02-28/01"]
)
def test_two_dates_must_be_one_night(date):
    with pytest.raises(ValueError, match=r"night|calendar"):
        greenwich(date=date, clock="UT", middle="22:00")
