import pytest

ABSCISSA = "  7| 10.1234567| -0.7654321| 8000.2500001| 0.02|123.456|  9.87|2"
TYCHO = "  7| 8000.7500000| 10.1234567| -0.7654321| 9.10| 8.20|1|"
TYCHO += " 90.0| 40.0|-0.25|123.45|-1| 80.0| 30.0"


def test_an_abscissa_keeps_its_epoch_without_the_delay(reading):
    (record,) = reading("solar_ha", ABSCISSA)
    assert (record.designation, record.station, record.kind) == ("7", "248", "abscissa")
    assert (record.time_scale, record.mjd, record.seconds) == ("TT", 47999, 64800.00864)
    assert (record.ra_deg, record.dec_deg, record.bending) == (10.1234567, -0.7654321, "none")
    assert (record.scan_angle_deg, record.rms_scan_mas) == (123.456, 9.87)
    assert record.consortium == "FAST"


def test_a_spreadsheets_empty_cells_change_nothing(reading):
    assert reading("solar_ha", ABSCISSA + "|", "||||||||") == reading("solar_ha", ABSCISSA, "")


def test_planets_and_moons_do_not_take_minor_planets_numbers(reading):
    assert reading("solar_ha", "901" + ABSCISSA[3:])[0].designation == "Hipparcos 901"


def test_a_tycho_position_keeps_its_covariance(reading):
    (record,) = reading("solar_t", TYCHO)
    assert (record.kind, record.mjd, record.seconds) == ("position", 48000, 21600)
    assert (record.rms_ra_mas, record.rms_dec_mas, record.rms_corr) == (90, 40, -0.25)
    assert (record.mag, record.band, record.caveat) == (8.2, "VT", None)


def test_tycho_without_magnitudes_and_with_several_candidates(reading):
    (record,) = reading("solar_t", TYCHO.replace(" 9.10| 8.20|1", "     |     |2"))
    assert (record.mag, record.band, record.caveat) == (None, None, "ambiguous")


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("  7|", "  0|", "number"),
        (" 10.1234567", "        nan", "right ascension"),
        (" -0.7654321", "-91.0000000", "declination"),
        ("8000.2500001", "2448000.25", "epoch"),
        ("9.87", "0.00", "standard error"),
        ("|2", "|3", "consortium"),
        ("|2", "", "found 7"),
    ],
)
def test_bad_abscissae(reading, good, bad, cause):
    assert cause in reading("solar_ha", ABSCISSA.replace(good, bad))[0].cause
