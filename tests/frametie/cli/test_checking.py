import pytest
from astropy.coordinates import FK4, SkyCoord
from astropy.time import Time

from tests.samples import obs80


@pytest.fixture
def nikolaev(data):
    return [
        line
        for line in (data / "ground/vesta.obs80").read_text().splitlines()
        if line.endswith("089")
    ]


def with_day(line, shift):
    return f"{line[:23]}{float(line[23:32]) + shift:09.6f}{line[32:]}"


def in_b1950(line):
    place = SkyCoord(line[32:44], line[44:56], unit=("hourangle", "deg"))
    old = place.transform_to(FK4(obstime=Time(line[15:19] + "-06-01", scale="tt")))
    ra = old.ra.to_string("hourangle", sep=" ", precision=3, pad=True)
    return (
        line[:32]
        + ra
        + old.dec.to_string(sep=" ", precision=2, pad=True, alwayssign=True)
        + line[56:]
    )


def test_each_slip_in_real_plates_is_named(cli, write, nikolaev):
    line = next(line for line in nikolaev if 5 < float(line[23:32]) < 20 and line[44] == "+")
    slips = {
        with_day(line, 3 / 24): "wrong hour: the time should be -3 h",
        with_day(line, -0.5): "wrong hour: the time should be +12 h (the astronomical day",
        with_day(line, 1): "wrong day: the date should be -1 d",
        in_b1950(line): "wrong equinox: the place is for B1950",
        line[:44] + "-" + line[45:]: "wrong sign of declination",
        "00007" + line[5:]: "wrong body: it is 4",
        obs80(body="00004"): None,
    }
    path = write("new.obs", *slips, *nikolaev[:50], obs80(body="99999"))
    checked = cli("check", path, "--json")
    assert (checked["observations"], checked["gross"], checked["without_orbit"]) == (
        57,
        7,
        ["99999"],
    )
    for finding, cause in zip(checked["findings"], slips.values(), strict=True):
        assert finding["cause"] is None if cause is None else finding["cause"].startswith(cause)
    assert "new.obs" not in cli("sources").out

    cli("ingest", path)
    assert "wrong body: it is 4" in cli("check", "--body", "Iris").out
    assert "Say what to check" in cli("check", status=1).err


def test_plutos_orbit_does_not_stop_the_search_for_the_right_body(cli, write, nikolaev):
    """JPL's and the MPC's lists of minor planets have Pluto, which is one of our planets too."""
    elements = (
        "2454000.5,39.4450697257,0.2502487135,17.08900092,110.37695796,112.59714168,25.24718971"
    )
    cli(
        "orbits",
        "add",
        write("pluto.csv", "body,epoch_jd_tdb,a,e,i,node,peri,ma", f"134340,{elements}"),
    )
    (finding,) = cli("check", write("new.obs", "00007" + nikolaev[0][5:]), "--json")["findings"]
    assert finding["cause"] == "wrong body: it is 4"


def test_a_station_of_ones_own(cli):
    place = [
        "--name",
        "Roof",
        "--east-longitude",
        -155.4761,
        "--latitude",
        19.8261,
        "--height",
        4215,
    ]
    assert cli("stations", "add", "roof-1", *place, "--json")["new"]
    assert not cli("stations", "add", "ROOF-1", *place, "--json")["new"]
    assert "choose a new code" in cli("stations", "add", "ROOF-1", *place[:-1], 0, status=1).err
    assert "the MPC's" in cli("stations", "add", "ZZZ", *place, status=1).err
    ours, maunakea = (
        cli("stations", "list", code, "--json")["stations"][0] for code in ("roof-1", "568")
    )
    for name in ("rho_cos_phi", "rho_sin_phi"):
        assert ours[name] == pytest.approx(maunakea[name], abs=3e-5)


def test_a_file_is_read_with_the_flags_of_ingest(cli, write):
    path = write("log.csv", "date;ra;dec", "03/04/1975 21:00;5.25;21.5")
    flags = ["--time-scale", "UT", "--frame", "ICRS", "--ra-unit", "hours", "--date-order", "dmy"]
    flags += ["--station", "089", "--body", "Vesta"]
    (before,) = cli("check", path, *flags, "--json")["findings"]
    cli("ingest", path, *flags)
    (after,) = cli("check", "--source", "log.csv", "--json")["findings"]
    assert (before["body"], before["station"]) == ("4", "089")
    assert before["residual_arcsec"] == after["residual_arcsec"]
    assert "need a FILE" in cli("check", "--body", 4, "--frame", "ICRS", status=2).err
    assert "each take one" in cli("check", path, "--body", "1,4", status=2).err
