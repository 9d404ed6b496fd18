import pytest
from astropy.coordinates import Angle

from archive.base.errors import Problem
from archive.base.record import Skipped

PLAIN = (
    " 2002CX17  O C   2001 02 03.25000       1.000E-05"
    " 12 34 56.780  1.500E-01    0.600 F    0.110   -0.220"
    " -00 12 30.00  1.000E-01    0.700 F   -0.330  1.2E+03"
    " 11.2 V  0.70   0.05   q 568      1.25 0 1"
)
VERSION_1 = PLAIN[:175] + PLAIN[179:]
IN_SPACE = PLAIN.replace("O C", "S S").replace("568", "C51")
ROVING = PLAIN.replace("O C", "O V").replace("568", "247")


def second_line(first, note, place):
    return f"{first[:13]}{note}{first[14:33]} {place} {first[180:183]}"


@pytest.mark.parametrize(("line", "catalogue"), [(PLAIN, "UCAC4"), (VERSION_1, None)])
def test_both_versions_give_the_position_as_observed(reading, line, catalogue):
    (record,) = reading("rwo", line)
    assert (record.designation, record.station, record.catalogue) == ("2002 CX17", "568", catalogue)
    assert (record.mjd, record.seconds, record.mag, record.band) == (51943, 21600, 11.2, "V")
    assert record.ra_deg == pytest.approx(Angle("12h34m56.78s").deg, abs=1e-12)
    assert record.dec_deg == pytest.approx(-12.5 / 60, abs=1e-12)
    precision = record.prec_time_s, record.prec_ra_mas, record.prec_dec_mas
    assert precision == pytest.approx((0.864, 150, 100))


def test_orbfits_fit_is_not_taken_for_the_observers_word(reading):
    (record,) = reading("rwo", PLAIN)
    assert record.rms_ra_mas is record.rms_dec_mas is record.caveat is None
    assert record.spare == {
        "orbfit_rms_ra_arcsec": 0.6,
        "orbfit_bias_ra_arcsec": 0.11,
        "orbfit_residual_ra_arcsec": -0.22,
        "orbfit_rms_dec_arcsec": 0.7,
        "orbfit_bias_dec_arcsec": -0.33,
        "orbfit_residual_dec_arcsec": 1200,
        "orbfit_chi": 1.25,
        "orbfit_selected": False,
    }


def test_minus_zero_seconds_are_zero(reading):
    (record,) = reading("rwo", PLAIN.replace("56.780", "-0.000").replace("30.00", "-0.00"))
    assert (record.ra_deg, record.dec_deg) == (188.5, -0.2)


@pytest.mark.parametrize("width", [12, 24])
def test_a_satellite_pair(reading, width):
    xyz = (-123456.5, -654321.25, 700.0)
    place = "1" + "".join(f"{km:{width}.4f}" for km in xyz)
    (record,) = reading("rwo", IN_SPACE, second_line(IN_SPACE, "s", place))
    assert (record.observer_x_km, record.observer_y_km, record.observer_z_km) == xyz


def test_a_roving_pair(reading):
    (record,) = reading("rwo", ROVING, second_line(ROVING, "v", "250.500000 -31.250000   1200.0"))
    place = record.east_longitude_deg, record.latitude_deg, record.height_m
    assert place == (250.5, -31.25, 1200)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (IN_SPACE, "lacks its second line"),
        (ROVING, "lacks its second line"),
        (second_line(IN_SPACE, "s", "1 1.0 2.0 3.0"), "no first line"),
        (PLAIN[:150], "columns"),
        (PLAIN[:193], "station"),
        (PLAIN.replace("-0.220", "   NaN"), "not a number"),
        ("version =   4", "versions 1 to 3"),
    ],
)
def test_bad_lines(reading, line, cause):
    (problem,) = reading("rwo", line)
    assert isinstance(problem, Problem)
    assert cause in problem.cause


def test_headers_are_counted(reading):
    items = reading("rwo", "version =   2", "errmod  = ' '", "END_OF_HEADER", "! Object")
    assert items == [*[Skipped("header")] * 3, Skipped("comment")]


def test_version_3_reads_as_version_2(reading):
    def widened(line):
        return f"{line[:10]}   {line[10:]}"

    first = IN_SPACE.replace("-00 12", "-60 00").replace("30.00", "00.00")
    second = second_line(first, "s", "1 1.0 2.0 3.0")
    wide = widened(first).replace("1.500E-01", "7.500E-02")  # times cos 60°
    assert reading("rwo", wide, widened(second)) == reading("rwo", first, second)


def test_version_3_of_eros_agrees_with_the_mpc(data, archive):
    loaded = archive.load(data / "near_earth/eros.v3.rwo.gz")
    assert len(archive.observations(kinds="position", all=True)) == 17_602
    # AstDyS took its observations from the MPC, a year after our copy was made.
    assert archive.load(data / "ground/eros.obs80").duplicates > 16_900
    assert not loaded.problems
