"""Logbooks as curators and catalogues write them. All are invented."""

import csv
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from astropy.coordinates import FK4, AltAz, EarthLocation, SkyCoord, get_sun
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers

from archive.plates.exposures import Series, load_exposures
from archive.plates.sheets.sky import Site, altitudes_deg
from frametie import FrametieError

CASES = Path(__file__).parents[2] / "cases" / "plates"
TRUE_TT = datetime(1988, 9, 29, 21, 12, 47, 184_000)  # 21:11:51 UTC
NIKOLAEV = {"archive": "mine", "station": "089"}
OLD_CENTRE = SkyCoord(359.3, -17.9, unit="deg").transform_to(FK4(obstime=Time("1988-09-29")))


@pytest.fixture
def stored(db):
    """Call it for every exposure, in order of time, with its plate's columns."""

    def stored():
        with db.engine.connect() as connection:
            return load_exposures(connection, Series())

    return stored


@pytest.fixture
def add(archive, write, stored):
    """Call it with a logbook's lines for its one exposure."""

    def add(*lines, values=(), **options):
        archive.plates.add(write("log.csv", *lines), values=NIKOLAEV | dict(values), **options)
        ((row, *_),) = stored()
        return row

    return add


def seconds_off(row):
    return abs((row.tt - TRUE_TT).total_seconds())


@pytest.mark.parametrize(
    "case", ["logbook_only", "double_date", "hour_24", "emulsion", "centre_b1950"]
)
def test_the_time_and_the_centre_are_the_truth(cli, stored, case):
    cli("plates", "add", CASES / f"{case}.csv")
    ((row, stars, _),) = stored()
    assert seconds_off(row) < 0.1
    assert (row.centre_ra_deg, row.centre_dec_deg) == pytest.approx((359.3, -17.9), abs=2e-4)
    assert bool(stars) == (case != "logbook_only")
    assert (row.emulsion, row.observer) == (
        ("ZU21", "A. Name") if case == "emulsion" else (None, None)
    )
    assert len(cli("plates", "add", CASES / f"{case}.csv", "--json")["unchanged"]) == 1


def test_the_advice_on_a_time_with_a_point_works(cli, tmp_path, stored):
    text = (CASES / "time_with_a_point.csv").read_text()
    advice = cli("plates", "add", CASES / "time_with_a_point.csv", status=1).err
    assert "may be 21:12 or decimal hours" in advice
    for number, (old, new) in enumerate(
        [
            ("21.12", "21:12"),
            ("21.12", "21.12h"),
            (",middle", ",middle (hh.mm)"),
            (",middle", ",middle (h)"),
        ]
    ):
        assert new.split(" ")[-1] in advice
        (path := tmp_path / "mended.csv").write_text(
            text.replace(old, new).replace("dotted", f"p{number}")
        )
        cli("plates", "add", path)
    minutes = {row.plate: f"{row.tt:%H:%M}" for row, *_ in stored()}
    assert [minutes[f"trap/p{n}"] for n in range(4)] == ["21:12", "21:08", "21:12", "21:08"]  # TT


def test_a_misspelt_body_is_not_taken_in_silence(cli):
    warning = cli("plates", "add", CASES / "misspelt_body.csv").err
    assert "no body called 'Cerse'" in warning
    assert "(1) Ceres" in warning


def test_a_bodys_number_and_name_must_agree(cli, write):
    sheet = (CASES / "misspelt_body.csv").read_text("utf-8")
    wrong = write("wrong.csv", sheet.replace("Cerse", "1 Vesta"))
    assert "(1) is Ceres, but Vesta is (4)" in cli("plates", "add", wrong, status=1).err
    cli("plates", "add", write("right.csv", sheet.replace("Cerse", "(1) Ceres")))


def test_an_exposures_length_does_not_pass_for_its_number(archive, write):
    sheet = write("log.csv", "Plate,Date,UT mid,Exposure", "412,1988-09-29,21:11,20")
    assert "--column duration_s=" in " ".join(archive.plates.add(sheet, values=NIKOLAEV).warnings)


def test_the_sun_and_the_horizon(cli, write):
    assert (
        "The Sun is up in the middle of trap/sunup"
        in cli("plates", "add", CASES / "daylight.csv").err
    )
    rows = [f"a,{dec},089,1988-09-29 21:11,UT,359.3,{dec},5" for dec in (-17.9, -60)]
    sheet = write(
        "log.csv", "archive,plate,station,date,clock,centre_ra,centre_dec,width_deg", *rows
    )
    (warning,) = cli("plates", "add", sheet, "--json")["warnings"]
    assert warning.startswith("The field is below the horizon in the middle of a/-60 (at -17°).")


def test_altitudes_against_astropy():
    times = Time(47433 + np.linspace(0, 300, 23), format="mjd")
    place = EarthLocation.from_geodetic(243.1, 33.4)
    site = Site(
        243.1, *(np.array([np.hypot(place.x.value, place.y.value), place.z.value]) / 6378137)
    )
    sun, field = altitudes_deg(
        times.tt.datetime64, [site] * 23, np.full(23, 40.0), np.full(23, 70.0)
    )
    with iers.conf.set_temp("auto_download", False):
        local = AltAz(obstime=times, location=place)
        assert sun == pytest.approx(get_sun(times).transform_to(local).alt.deg, abs=0.02)
        assert field == pytest.approx(
            SkyCoord(40, 70, unit="deg").transform_to(local).alt.deg, abs=0.02
        )


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Date,UT start,Exp (min)", "1988-09-29,21:01:51,20"),
        ("Date,Start (UT),End (UT),Mid (UT)", "29.09.1988,21:01:51,21:21:51,21:12"),
        ("Night,Begin (UT+3),Exposure time", "1988 Sep 29,00:01:51,20m"),
        ("Year,Month,Day,UT mid (hhmmss),exptime", "1988,9,29,211151,1200"),
        ("DATE-BEG (UTC),DATE-END", "1988-09-29T21:01:51Z,1988-09-29T21:21:51Z"),
        ("JD mid,Time system,Duration [h]", "2447434.383229,UTC,0.33333333333"),
        ("MJD start (UTC),exptime", "47433.876285,1200"),
        (
            "Date,Time zone,Exposure start,Exposure (s),Clock correction (min)",
            "1988-09-30,+3,00:03:51,1200,-2",
        ),
    ],
)
def test_times_under_other_headings(add, heading, cells):
    row = add(f"Plate No.,{heading}", f"412,{cells}")
    assert seconds_off(row) < 0.1
    assert row.duration_s == pytest.approx(1200)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("RA,Dec,FOV (deg)", "23:57:12,-17:54,5 x 4"),
        ("R.A. (h),Decl.,Width (arcmin),Height (arcmin)", "23.953333,-17.9,300,240"),
        ("RA (hhmmss),Dec (ddmm),Field size", "235712,-1754,5°×4°"),
        ("RAh,RAm,RAs,DE-,DEd,DEm,width_deg,height_deg", "23,57,12,-,17,54,5,4"),
        (
            "RA (B1950),Dec (B1950),width_deg,height_deg",
            f"{OLD_CENTRE.ra.deg},{OLD_CENTRE.dec.deg},5,4",
        ),
        (
            "alpha,delta,Equinox,width_deg,height_deg",
            f"{OLD_CENTRE.ra.deg},{OLD_CENTRE.dec.deg},1950.0,5,4",
        ),
        ("centre_ra,centre_dec,Plate size (cm),Scale", "359.3,-17.9,18.011x14.406,100"),
    ],
)
def test_fields_under_other_headings(add, heading, cells):
    row = add(f"plate,date,{heading}", f"412,1988-09-29 21:11:51,{cells}", values={"clock": "UT"})
    assert (row.centre_ra_deg, row.centre_dec_deg) == pytest.approx((359.3, -17.9), abs=2e-5)
    assert (row.width_deg, row.height_deg) == pytest.approx((5, 4), abs=1e-3)


@pytest.mark.parametrize(
    ("heading", "cells", "cause", "settled"),
    [
        ("UT,Exp (min)", "21:01:51,20", "--column start=UT", {"columns": {"start": "UT"}}),
        ("UT start,Exp", "21:01:51,20", "--unit duration_s=", {"units": {"duration_s": "min"}}),
        ("Local mid time", "23:11:51", "--value clock=", {"values": {"clock": "UT+2"}}),
        (
            "UT mid,clock_corection_s",
            "21:11:50,1",
            "If it is clock_correction_s",
            {"columns": {"clock_correction_s": "clock_corection_s"}},
        ),
        ("UT mid,Epoch", "21:11:51,1950", "--column frame=Epoch", {"ignore": ["Epoch"]}),
        ("Mid (UT),clock", "21:11:51,UT+3", "but a heading says UT", {"ignore": ["clock"]}),
    ],
)
def test_doubt_is_refused_with_advice_that_settles_it(add, heading, cells, cause, settled):
    lines = f"plate,date,{heading}", f"412,1988-09-29,{cells}"
    with pytest.raises(FrametieError, match=cause):
        add(*lines)
    assert seconds_off(add(*lines, **settled)) < 0.1


def test_a_mapping_and_the_columns_that_are_kept(cli, write, stored):
    sheet = write(
        "журнал.csv",
        "Номер;Дата;Начало;Выдержка;Центр α;Центр δ;Объект;Предел;Погода",
        "0412;05.10.1988;00:01:51;20;23 57 12;-17 54;Церера;14,5;ясно",
    )
    mapping = write(
        "mapping.toml",
        'archive = "nikolaev"\nstation = "089"\nclock = "UT+3"\nwidth_deg = 5\ndate_order = "dmy"',
        '[columns]\nplate = "Номер"\ndate = "Дата"\nstart = "Начало"\nduration_s = "Выдержка"',
        'centre_ra = "Центр α"\ncentre_dec = "Центр δ"\nlimiting_mag = "Предел"',
        '[units]\nduration_s = "min"',
    )
    assert "--column plate=" in cli("plates", "add", sheet, status=1).err
    assert "duration_s (min)" in cli("plates", "add", sheet, "--mapping", mapping, "--dry-run").out
    printed = cli("plates", "add", sheet, "--mapping", mapping, "--value", "emulsion=ZU21").out
    assert "Kept as details: Объект, Погода." in printed
    ((row, *_),) = stored()
    assert (row.plate, row.tt) == ("nikolaev/0412", TRUE_TT.replace(month=10, day=4))
    assert (row.limiting_mag, row.height_deg, row.emulsion) == (14.5, 5, "ZU21")
    assert row.details == {"Объект": "Церера", "Погода": "ясно"}
    assert (
        "did you mean 'width_deg'"
        in cli("plates", "add", sheet, "--value", "width=5", status=1).err
    )


def test_a_dash_in_a_row_of_units_is_no_unit(add):
    lines = ["plate,date,clock,duration_s,width_deg", "-,-,-,min,-", "1,1988-09-29 21:00,UT,20,5"]
    row = add(*lines)
    assert (row.duration_s, row.width_deg) == (1200, 5)


def test_a_heading_that_could_not_be_kept_is_refused(add):
    with pytest.raises(FrametieError, match="unprintable"):
        add("plate,date,clock,Sky\0", "1,1988-09-29 21:00,UT,clear")


def test_a_declared_unit_is_honoured(archive, tmp_path, stored):
    cells = {"plate": "1", "start": "1988-09-29T21:01:51", "duration_s": 20.0}
    table = Table([cells | {"ra": np.radians(359.3), "dec": np.radians(-17.9)}])
    table["duration_s"].unit, table["ra"].unit, table["dec"].unit = "min", "rad", "rad"
    table.meta["TIMESYS"] = "UTC"
    table.write(tmp_path / "log.fits")
    archive.plates.add(tmp_path / "log.fits", values=NIKOLAEV)
    ((row, *_),) = stored()
    assert (seconds_off(row), row.centre_ra_deg) == (0, pytest.approx(359.3))


def test_the_good_plates_of_a_logbook_can_be_loaded_alone(cli, write):
    heading = "archive,plate,station,date,clock"
    sheet = write("log.csv", heading, "a,1,089,1988-09-29 21:00,UT", "a,2,089,1988-09-31 21:00,UT")
    cli("plates", "add", sheet, status=1)
    added = cli("plates", "add", sheet, "--keep-bad", "--json")
    assert (added["new"], added["problems"][0]["line"]) == (["a/1"], 3)


def test_applause(cli, write, stored):
    exposures = write(
        "exposure.csv",
        "exposure_id,plate_id,archive_id,exposure_num,object_name,ra_orig,ra_icrs,dec_icrs,"
        "time_orig_start,flag_time,ut_start,ut_mid,ut_weighted,jd_mid,exptime",
        "1,70,1,1,Ceres,23:54,359.3,-17.9,23:00,U,1988-09-29 21:01:51,1988-09-29 21:11:51,,,1200",
        "2,70,1,2,M 31,00:40,10.7,41.3,,,1988-09-29 22:00:00,,,,60",
        "3,71,1,1,,,,,,M,,,,,",
    )
    plates = write(
        "plate.csv",
        "plate_id,archive_id,plate_num,plate_size1,plate_size2,emulsion,site_longitude,"
        "site_latitude,telescope,ota_scale",
        "70,1,317,18.011,14.406,Agfa,10.2414,53.4803,Lippert,100",
    )
    assert "--companion" in cli("plates", "add", plates, status=1).err
    assert "--value station" in cli("plates", "add", exposures, status=1).err
    warnings = " ".join(
        cli("plates", "add", exposures, "--companion", plates, "--json")["warnings"]
    )
    assert all(word in warnings for word in ("flag_time", "station 029", "time of day: 1"))
    first, second = (row for row, *_ in stored())
    assert (first.plate, first.station, seconds_off(first)) == ("applause/70", "029", 0)
    assert (first.width_deg, first.height_deg) == pytest.approx((5, 4), abs=1e-3)
    assert (first.details["plate_num"], first.details["object_name"]) == ("317", "Ceres")
    assert (second.centre_ra_deg, f"{second.tt:%T}") == (10.7, "22:01:26")
    found = cli("plates", "find", "--body", "Ceres", "--json")["sightings"]
    assert [(row["plate"], row["exposure"]) for row in found] == [("applause/70", 1)]


MAINDATA = (
    "NIK012 000412 235712-175400 19880929210151 Ceres               A3 1 1  20.0ZU21              "
    "Pg181400000",
    "NIK012 000413A0040  + 016  U198809292200  UM 31                G1 1 2                        ",
    "NIK012 000414 004000+411600 1988          M",
)


def test_the_wfpdb_in_fixed_columns(cli, write, stored):
    mapping = write("map.toml", '[archives.NIK012]\nstation = "089"\nscale_arcsec_mm = 100')
    added = cli("plates", "add", write("maindata", *MAINDATA), "--mapping", mapping, "--json")
    assert added["new"] == ["nik012/412", "nik012/413A"]
    warnings = " ".join(added["warnings"])
    assert all(word in warnings for word in ("CCOD", "several exposures", "no exposure time"))
    first, second = (row for row, *_ in stored())
    assert (seconds_off(first), first.emulsion, first.details["OBJNAM"]) == (0, "ZU21", "Ceres")
    assert (first.centre_ra_deg, first.centre_dec_deg) == pytest.approx((359.3, -17.9))
    assert (first.width_deg, first.height_deg) == pytest.approx((5, 3.89), abs=0.01)
    assert (second.centre_ra_deg, second.centre_dec_deg) == pytest.approx((10, 16 / 60))


def test_the_wfpdb_as_a_virtual_observatory_table(archive, tmp_path, write, stored):
    start = Time("1988-09-29T21:01:51", scale="tt").jyear  # its years count days of UT
    row = {"instr_id": "NIK012", "wfpdbid": "NIK012 000412", "raj2000": 359.3, "dej2000": -17.9}
    table = Table([row | {"epoch": start, "exptime": 1200.0, "xsize": 18, "ysize": 14}])
    table.write(tmp_path / "main.vot", format="votable")
    archives = write("archives.csv", "instr_id,instr_name,mpc_number,scale", "NIK012,Zonal,89,100")
    archive.plates.add(tmp_path / "main.vot", companion=archives)
    ((row, *_),) = stored()
    assert (row.plate, row.station, row.telescope) == ("nik012/412", "089", "Zonal")
    assert seconds_off(row) < 0.1


@pytest.fixture
def measurements(write):
    """The images of the case `emulsion`, with no logbook."""
    with (CASES / "emulsion.csv").open() as file:
        rows = list(csv.DictReader(file))
    keys = ("archive", "plate", "star", "body", "x_mm", "y_mm")
    lines = [",".join(row[key] for key in keys) for row in rows]
    return write("measured.csv", ",".join(keys) + ",error_mm", *(f"{line},0.002" for line in lines))


def test_measurements_complete_a_logged_plate(archive, measurements, stored, write):
    archive.plates.add(CASES / "logbook_only.csv")
    archive.plates.find(bodies=1, width_deg=5)
    added = archive.plates.add(measurements)
    ((row, stars, (_,)),) = stored()
    assert (added.completed, len(stars), row.error_mm) == (["log/412"], 16, 0.002)
    assert (row.source_id, seconds_off(row) < 0.1) == (added.source, True)
    assert archive.plates.sightings()["measured"].tolist() == [True]
    for again in (measurements, CASES / "logbook_only.csv"):
        assert archive.plates.add(again).unchanged == ["log/412"]
    assert archive.plates.add(CASES / "emulsion.csv").completed == ["log/412"]

    later = write("log.csv", (CASES / "logbook_only.csv").read_text().replace("21:11", "21:21"))
    with pytest.raises(FrametieError, match=r"other values \(time\)"):
        archive.plates.add(later)
    assert archive.plates.add(later, replace="the clock").replaced == ["log/412"]
    ((mended, kept, _),) = stored()
    assert [star[1:] for star in kept] == [star[1:] for star in stars]
    assert (round(seconds_off(mended)), mended.source_id, mended.emulsion) == (
        600,
        added.source,
        "ZU21",
    )
    assert archive.plates.add(measurements).unchanged == ["log/412"]

    measurements.write_text(measurements.read_text().replace("167.40272", "167.4"))
    with pytest.raises(FrametieError, match=r"other values \(measurements\)"):
        archive.plates.add(measurements)
    archive.plates.add(measurements, replace="misread")
    ((row, stars, _),) = stored()
    assert (row.tt, row.centre_ra_deg, stars[0].x_mm) == (mended.tt, 359.3, 167.4)


def test_a_logbook_completes_a_measured_plate(archive, stored, write):
    archive.plates.add(CASES / "emulsion.csv")
    logbook = write(
        "log.csv",
        "archive,plate,exposure,date,clock,width_deg,Sky",
        "log,412,1,1988-09-29 21:11:51.07,UT,5,clear",
        "log,412,2,1988-09-29 21:30:00,UT,,",
    )
    assert archive.plates.add(logbook).completed == ["log/412"]
    (first, stars, _), (second, none, _) = stored()
    assert (first.width_deg, first.details, len(stars)) == (5, {"Sky": "clear"}, 16)
    assert (second.number, second.centre_ra_deg, none) == (2, 359.3, [])
