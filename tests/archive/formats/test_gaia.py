import csv

import numpy as np
import pytest
from astropy.time import Time

from archive.base.errors import FrametieError
from archive.base.timescales import from_tt, to_tt
from archive.formats.gaia import GEOCENTRIC, NOT_A_MINOR_PLANET

DR2 = {
    "number_mp": "21",
    "observation_id": "123456789012345674",
    "epoch": "2000.25",
    "ra": "10.5",
    "dec": "-3.25",
    "ra_error_random": "200",
    "dec_error_random": "100",
    "ra_dec_correlation_random": "0.9999",
    "ra_error_systematic": "2",
    "position_angle_scan": "30",
    "x_gaia": "0.02",
    "y_gaia": "-0.94",
    "z_gaia": "-0.41",
}
DR3 = DR2 | {"transit_id": "12345678901234567"} | dict.fromkeys(GEOCENTRIC, "0.01")
FPR = DR3 | {"is_rejected": "True"}


@pytest.fixture
def read(reading):
    return lambda row: reading(None, "# a comment", ",".join(row), ",".join(row.values()))[-1]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (DR2, ("DR2", "differential", None)),
        (DR3, ("DR3", "full", None)),
        (FPR, ("FPR", "full", "rejected")),
        (DR3 | {"astrometric_outcome_ccd": "1"}, ("DR3", "full", None)),
        (DR3 | {"astrometric_outcome_ccd": "32"}, ("DR3", "full", "rejected")),
        (DR3 | {"astrometric_outcome_transit": "2"}, ("DR3", "full", "rejected")),
    ],
)
def test_each_release(read, row, expected):
    r = read(row)
    assert (r.consortium, r.bending, r.caveat) == expected
    assert (r.station, r.technique, r.transit_id) == ("258", "gaia", 12345678901234567)
    assert (r.rms_ra_mas, r.rms_corr, r.sys_ra_mas, r.scan_angle_deg) == (200, 0.9999, 2, 30)


def test_the_epoch_is_tcb_as_astropy_has_it(read):
    record = read(DR3)
    expected = Time(2455197.5, 2000.25, format="jd", scale="tcb").tt.datetime64
    tt = to_tt(record.mjd, record.seconds, record.time_scale)
    assert abs(tt - expected) < np.timedelta64(5, "us")


def test_distances_leave_the_scale_of_tcb(read):
    assert read(DR3).observer_x_km == pytest.approx(1_495_978.707 - 0.023195, abs=1e-6)


def test_number_0_is_no_numbered_minor_planet(read):
    assert read(DR3 | {"number_mp": "0", "denomination": "europa"}) == NOT_A_MINOR_PLANET
    assert read(DR3 | {"number_mp": "", "denomination": "2002_cx17"}).designation == "2002 CX17"


def test_faults(read):
    assert "all its digits" in read(DR3 | {"transit_id": "1.23457E+16"}).cause
    assert "those of DR2" in read(DR2 | {"epoch": "2500"}).cause
    assert "outside" in read(DR3 | {"epoch": "2457197.75"}).cause
    with pytest.raises(FrametieError, match="lacks z_gaia"):
        read({name: cell for name, cell in DR2.items() if name != "z_gaia"})


def test_real_rows_against_their_own_utc_and_geocentric_columns(data, read):
    for row in csv.DictReader((data / "gaia/fpr_ceres_sample.csv").read_text().splitlines()):
        given = read(row)
        mjd, seconds = from_tt(to_tt(given.mjd, given.seconds, "TCB"), "UTC")
        assert (mjd - 55197) * 86400 + seconds == pytest.approx(
            float(row["epoch_utc"]) * 86400, abs=1e-3
        )
        derived = read({name: cell for name, cell in row.items() if name not in GEOCENTRIC})
        apart_km = [
            getattr(derived, f"observer_{a}_km") - getattr(given, f"observer_{a}_km") for a in "xyz"
        ]
        assert np.linalg.norm(apart_km) == pytest.approx(22, abs=2)
