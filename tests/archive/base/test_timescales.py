import warnings
from typing import get_args

import erfa
import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from skyfield.api import load

from archive.base.record import Scale
from archive.base.timescales import J2000_JD, delta_t, from_tt, tdb_days, to_tt, tt_days

MICROSECOND = np.timedelta64(1, "us")


def random_times(first_mjd, last_mjd, count=2000):
    random = np.random.default_rng(1)
    return random.integers(first_mjd, last_mjd, count), random.integers(0, 86_399_000, count) / 1e3


@pytest.mark.parametrize(
    ("scale", "tolerance_us"), [("UTC", 1), ("UT", 1), ("TT", 0), ("TDB", 5), ("TCB", 5)]
)
def test_scales_since_1962_agree_with_astropy(scale, tolerance_us):
    mjd, seconds = random_times(37665, 60000)
    written = np.datetime_as_string(to_tt(mjd, seconds, "TT"))
    with iers.conf.set_temp("auto_download", False):
        expected = Time(written, scale={"UT": "utc"}.get(scale, scale.lower()), precision=6).tt
    error = to_tt(mjd, seconds, scale) - expected.isot.astype("datetime64[us]")
    assert abs(error / MICROSECOND).max() <= tolerance_us


@pytest.mark.parametrize("scale", ["UT", "UTC", "UT1"])
def test_times_before_1962_are_skyfields_ut1(scale):
    mjd, seconds = random_times(-21000, 37665)
    expected = load.timescale().ut1_jd(2400000.5 + mjd + seconds / 86400)
    error_days = tt_days(to_tt(mjd, seconds, scale)) - (expected.tt - J2000_JD)
    assert abs(error_days).max() * 86400 < 1e-4


def test_delta_t_agrees_with_the_astronomical_almanac():
    years = np.array([1900, 1950, 1990, 2000])
    assert delta_t((years - 2000) * 365.25) == pytest.approx([-2.7, 29.15, 56.86, 63.83], abs=0.8)


def test_tdb_agrees_with_erfa_to_5_microseconds():
    tt = to_tt(*random_times(-21500, 124600), "TT")
    expected_s = erfa.dtdb(J2000_JD, tt_days(tt), 0, 0, 0, 0)
    assert abs((tdb_days(tt) - tt_days(tt)) * 86400 - expected_s).max() < 5e-6


def test_each_row_keeps_its_own_scale():
    tt = to_tt([51544] * 3, [43200.0] * 3, np.array(["TT", "UTC", "UT1"], object))
    assert tt_days(tt) * 86400 == pytest.approx([0, 64.184, 63.829], abs=1e-3)


@pytest.mark.parametrize("scale", get_args(Scale))
def test_from_tt_undoes_to_tt(scale):
    mjd, seconds = random_times(-21000, 90000)
    seconds[:300], seconds[300:600] = 0.001, 86399.8
    day, second = from_tt(to_tt(mjd, seconds, scale), scale)
    assert (day == mjd).all()
    assert second == pytest.approx(seconds, abs=1.1e-6, rel=0)


def test_a_leap_second_belongs_to_the_day_that_it_ends():
    mjd, seconds = [57753, 57753, 57754], [86399.0, 86400.0, 0.0]
    tt = to_tt(mjd, seconds, "UTC")
    assert (np.diff(tt) == np.timedelta64(1, "s")).all()
    assert [part.tolist() for part in from_tt(tt, "UTC")] == [mjd, seconds]


@pytest.mark.parametrize(
    ("mjd", "seconds", "scale"),
    [(57752, 86400, "UTC"), (57753, 86401, "UTC"), (57753, 86400, "TT"), (0, np.nan, "UT")],
)
def test_a_second_that_never_was_is_refused(mjd, seconds, scale):
    with pytest.raises(ValueError, match="has no second"):
        to_tt([mjd], [seconds], [scale])


def test_an_unknown_scale_is_refused():
    with pytest.raises(ValueError, match="unknown time scale 'GMT'"):
        to_tt([50000], [0], ["GMT"])


def test_future_years_do_not_warn():
    with warnings.catch_warnings(action="error"):
        from_tt(to_tt([90000], [0], ["UTC"]), "UTC")


def test_scalars_and_empty_arrays():
    assert tt_days(to_tt(51544, 43200, "TT")) == 0
    assert from_tt(to_tt(15020, 600, "UT"), "UT") == (15020, pytest.approx(600))
    assert tdb_days(to_tt([], [], [])).shape == delta_t([]).shape == (0,)
