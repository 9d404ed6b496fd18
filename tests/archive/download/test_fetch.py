"""Fetching into an archive: whole samples, only what is new, and in spite of bad lines."""

import gzip
import os

import pytest
from astropy.table import Table

from archive.download.samples import SAMPLES
from frametie import FrametieError
from tests.archive.reference.test_orbits import MPCORB
from tests.services import optical

pytestmark = pytest.mark.usefixtures("services")

TRANSIT = {"number_mp": 3666, "transit_id": 17080548022968900, "epoch": 1705.7367282275688}
TRANSIT |= {"ra": 217.2, "dec": -10.8, "is_rejected": False, "astrometric_outcome_ccd": 1}
TRANSIT |= {f"{axis}_gaia_geocentric": 0.005 for axis in "xyz"}


@pytest.fixture
def gaia(services):
    rows = [TRANSIT | {"observation_id": 170805480229689000 + ccd} for ccd in (3, 4)]
    rows[1]["epoch"] += 5e-5
    services.tables["gaiafpr.sso_observation"] = Table(rows)


def a_day_later(tmp_path):
    for path in tmp_path.glob("cache/*"):
        os.utime(path, (0, 0))


def test_the_command_loads_a_bodys_observations_and_orbit(cli, services):
    assert [each["origin"] for each in cli("fetch", 3666, "--json")["loaded"]] == ["download"] * 2
    assert cli("orbits", "show", "Holman", "--json")["orbits"][0]["h_mag"] == 14.2
    assert cli("fetch", "1979 HP").out.count("already loaded") == 2
    assert len(services.requests) == 2
    cli("fetch", 3666, "--only", "orbits", "--refresh")
    assert len(services.requests) == 3
    said = cli("fetch", "Cerse", "--only", "orbits", status=1).err
    assert "holds no orbit" in said
    assert said.splitlines()[-1].startswith("Still missing: the orbit of (Cerse).")


def test_the_demos_data_has_tycho(archive):
    assert not archive.fetch().missing
    assert len(archive.observations(consortia="TDAC")) == 1
    assert archive.observations(stations="089")["rms_ra_mas"].tolist() == [120] * 12


def test_a_list_gets_everything_and_goes_on_after_a_failure(archive, services, gaia, write):
    listed = write("bodies.txt", "# Ours", "Holman, (3667)", "3667")
    services.script, steps = [None, 404], []
    fetched = archive.fetch(sample=listed, progress=lambda *step: steps.append(step))
    assert [(each.what, each.body) for each in fetched.missing] == [("(3667)", "3667")]
    assert [fraction for _, fraction in steps] == sorted(fraction for _, fraction in steps)
    assert steps[-1] == ("Loading the radar astrometry of (3667)", 7 / 8)
    gaias = archive.observations(bodies=3666, consortia="FPR")
    assert gaias["transit_id"].tolist() == [TRANSIT["transit_id"]] * 2

    del services.requests[:]
    assert not archive.fetch([3666, 3667], all=True).missing
    assert len(archive.observations(all=True)) == 4
    assert {request.path for request in services.requests} == {"/api/get-obs", "/sbdb.api"}


def test_a_later_fetch_adds_only_what_is_new(archive, services, tmp_path, caplog):
    services.observations["4"] = [optical("4", day, ref="MPEC") for day in (1, 2, 3)]
    archive.fetch(4, only="observations")
    services.observations["4"] = [optical("4", day, ref="MPS") for day in (1, 3, 4)]
    assert archive.fetch(4, only="observations").loaded[0].origin == "cache"

    a_day_later(tmp_path)
    (loaded,) = archive.fetch(4, only="observations").loaded
    assert loaded.summary.startswith("1 observation from")
    rows = archive.observations(all=True)
    assert sorted(time[8:10] for time in rows["obs_time"]) == ["01", "02", "03", "04"]
    assert f"with the ids {sorted(rows['id'])[1]}. " in caplog.text

    sources = len(archive.sources.list())
    assert "nothing is new" in archive.fetch(4, only="observations", refresh=True).loaded[0].summary
    assert len(archive.sources.list()) == sources


def test_a_later_fetch_adds_only_the_new_radar(archive, services):
    delay = ["433", "2012-01-27 06:30:00", "179356850.89", "25.0", "us", "8560", "-14", "-14", "C"]
    services.radar["433"] = [delay]
    archive.fetch(433, only="radar")
    services.radar["433"].append([delay[0], "2012-01-28 06:10:00", *delay[2:]])
    for summary in ("1 observation from", "already loaded"):
        assert archive.fetch(433, only="radar", refresh=True).loaded[0].summary.startswith(summary)
    assert len(archive.observations(kinds="delay", all=True)) == 2


def test_radar_takes_one_request_and_having_none_is_no_failure(archive, services):
    fetched = archive.fetch([1, "2004 VB", 4], only="radar")
    assert [each.summary[:12] for each in fetched.loaded][::2] == ["JPL lists no"] * 2
    assert (fetched.missing, len(services.requests)) == ([], 1)
    assert archive.observations(kinds="doppler")["body"].tolist() == ["2004 VB"]


@pytest.mark.parametrize("list_is_down", [False, True])
def test_a_new_station_stops_nothing(cli, archive, services, caplog, list_is_down):
    services.observations["4"] = [optical("4"), optical("4", 2, stn="ZZ9")]
    services.script = [None, 404] if list_is_down else []
    said = cli("fetch", 4, "--only", "observations")
    if list_is_down:
        assert len(archive.observations()) == 1
        assert "without 1 record (line 13: there is no station 'ZZ9')" in said.err + caplog.text
        said = cli("fetch", "--only", "stations")
    assert "2 new stations (ZZ8, ZZ9); 1 observation now loaded" in said.out
    assert sorted(archive.observations()["station"]) == ["089", "ZZ9"]
    assert archive.stations.list("089")["east_longitude_deg"][0] == 31.9747


def test_mpcorb(archive, services):
    services.mpcorb = gzip.compress(f"{MPCORB}\n".encode())
    assert archive.fetch(only="mpcorb").loaded[0].summary == "1 orbit"
    assert archive.starting_orbits.get("Invented")["source"][0] == "MPCORB.DAT.gz"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sample": "hiparcos"}, "neither a file nor a sample"),
        ({"only": []}, "one kind of data or more"),
        ({"only": ["orbit"]}, "must be"),
        ({"bodies": 4, "only": "mpcorb"}, "fetched whole"),
    ],
)
def test_a_slip_fetches_nothing(archive, services, arguments, cause):
    with pytest.raises(FrametieError, match=cause):
        archive.fetch(**arguments)
    assert not services.requests


def test_the_hipparcos_sample_is_the_annexs(data):
    lines = gzip.decompress((data / "hipparcos/solar_ha.dat.gz").read_bytes()).splitlines()
    numbers = sorted({int(line[:3]) for line in lines if int(line[:3]) < 900})
    assert SAMPLES["hipparcos"].bodies == tuple(map(str, numbers))


def test_real_transits_come_through_tap_unchanged(data, archive, services):
    path = data / "gaia/fpr_ceres_sample.csv"
    table = Table.read(path)
    table["is_rejected"] = table["is_rejected"] == "true"
    services.tables["gaiafpr.sso_observation"] = table
    archive.fetch(1, only="gaia")
    archive.load(path)
    rows = archive.observations(all=True).group_by("source").groups
    for name in ("tt", "ra_deg", "dec_deg", "rms_corr", "observer_x_km", "transit_id", "caveat"):
        assert rows[0][name].tolist() == rows[1][name].tolist()
