import io
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from astropy.time import Time
from skyfield.api import load
from skyfield.data import mpc
from sqlalchemy import select

from archive.base.errors import BadFileError, FrametieError
from archive.base.units import AU_KM, DAY_S, GM_SUN
from archive.reference.bodies import resolve
from archive.reference.orbits import OF_THE_FIT, find_orbits, load_orbits
from archive.schema.base import STATE_COLUMNS
from archive.schema.reference import orbit
from tests.samples import sbdb_reply

CASES = Path(__file__).parents[2] / "cases" / "reference"
MPCORB = (
    "A0001    9.50  0.15 K2555 188.70269   73.27343   80.25221   10.58780  0.0794013  0.21424651"
    f"   2.7660512{'':63}(100001) Invented"
)


def state_of(connection, body):
    (row,) = find_orbits(connection, [body])
    return np.array([getattr(row, name) for name in STATE_COLUMNS])


def test_mpcorb_against_skyfield(connection, write):
    loaded = load_orbits(connection, write("MPCORB.DAT", "Some preamble", "-" * 160, MPCORB, ""))
    assert (loaded.orbits, loaded.skipped) == (1, {"header": 2, "blank": 1})
    assert resolve(connection, ["invented"]) == {"invented": "100001"}

    row = SimpleNamespace(
        designation="x",
        epoch_packed="K2555",
        mean_anomaly_degrees=188.70269,
        argument_of_perihelion_degrees=73.27343,
        longitude_of_ascending_node_degrees=80.25221,
        inclination_degrees=10.5878,
        eccentricity=0.0794013,
        semimajor_axis_au=2.7660512,
    )
    timescale = load.timescale()
    epoch = find_orbits(connection, ["100001"])[0].epoch_jd_tdb
    assert epoch == timescale.tt(2025, 5, 5).tt  # TT, never UTC
    theirs = mpc.mpcorb_orbit(row, timescale, GM_SUN * AU_KM**3 / DAY_S**2).at(
        timescale.tt_jd(epoch)
    )
    assert state_of(connection, "100001") == pytest.approx(
        [*theirs.xyz.au, *theirs.velocity.au_per_d], abs=1e-11
    )


def test_the_whole_sbdb_file(connection, data):
    before = state_of(connection, "433")
    loaded = load_orbits(connection, data / "orbits/sbdb_2022.json")
    assert (loaded.orbits, loaded.skipped) == (7098, {"without a mean anomaly": 1})
    assert state_of(connection, "433") == pytest.approx(before, abs=1e-15)
    assert resolve(connection, ["1994 TB", "Trubetskaya", "2000 PA30"]) == {
        "1994 TB": "15820",
        "Trubetskaya": "3702",
        "2000 PA30": "2000 PA30",
    }
    assert not load_orbits(connection, data / "orbits/sbdb_2022.json").new


def test_a_new_orbit_keeps_the_known_diameter(connection, write):
    load_orbits(connection, write("ceres.json", json.dumps(sbdb_reply("1 Ceres (A801 AA)"))))
    (ceres,) = find_orbits(connection, ["1"])
    assert (ceres.source, ceres.epoch_jd_tdb, ceres.h_mag, ceres.diameter_km) == (
        "ceres.json",
        2460200.5,
        14.2,
        939.4,
    )


def test_states_need_their_plane(connection, write):
    path = write("states.csv", "Body;MJD;x;y;z;vx;vy;vz", "Vesta;59800;0;2,5;0;-0,01;0;0")
    with pytest.raises(FrametieError, match="--plane"), connection.begin_nested():
        load_orbits(connection, path)
    load_orbits(connection, path, "ecliptic")
    assert state_of(connection, "4") == pytest.approx(
        [0, 2.293705, 0.994443, -0.01, 0, 0], abs=1e-6
    )
    load_orbits(connection, path, "equator")  # a slip is mended by loading it again
    assert state_of(connection, "4")[1] == 2.5


def test_bad_orbits_are_named(connection, write):
    rows = ["4,2459800.5,3e8,0,0,0,20,0", "4,2022.5,2,0,0,0,0.01,0", "4,2459800.5,2,0,,0,0.01,0"]
    with pytest.raises(
        BadFileError, match=r"(?s)line 2: .*in au.*line 3: epoch.*line 4: z is blank"
    ):
        load_orbits(connection, write("states.csv", "body,epoch,x,y,z,vx,vy,vz", *rows), "equator")


def test_a_blank_semi_major_axis_comes_from_the_daily_motion(connection, write):
    load_orbits(connection, write("whole", MPCORB))
    whole = state_of(connection, "100001")
    for name, line in {"blank": MPCORB.replace("2.7660512", " " * 9), "ends": MPCORB[:91]}.items():
        load_orbits(connection, write(name, line))
        assert state_of(connection, "100001") == pytest.approx(whole, abs=1e-7)
    with pytest.raises(BadFileError, match="columns"):
        load_orbits(connection, write("cut", MPCORB[:99]))


def test_a_massive_asteroids_rounded_orbit_is_refused_unless_asked(cli, write, caplog):
    rounded = CASES / "ceres_three_digits.json"
    assert "--rounded" in cli("orbits", "add", rounded, status=1).err
    vesta = write(
        "v.csv", "body,mjd,a,e,i,node,peri,ma", "Vesta,60000,2.362,.0888,7.14,104,151,115"
    )
    assert "(4) is rounded" in cli("orbits", "add", vesta, status=1).err
    assert cli("orbits", "show", 1, "--json")["orbits"][0]["source"] == "orbits.csv"
    assert "orbit of 1 is rounded" in cli("orbits", "add", rounded, "--rounded").err + caplog.text


def test_a_mistaken_orbit_is_retired_and_can_come_back(cli, write, caplog):
    def start(body):
        return cli("orbits", "show", body, "--json")["orbits"][0]

    before = start(4)
    rows = ("4,60000,3.3,0.1,7,1,1,1,99", "99001,60000,3.3,0.1,7,1,1,1,")
    path = write("wrong.csv", "body,mjd,a,e,i,node,peri,ma,diameter", *rows)
    assert "unlike the old for 4 (a = 3.3 au" in cli("orbits", "add", path).err + caplog.text
    cli("orbits", "retire", "Vesta", "--reason", "Another body's")
    assert (start(4), start(99001)["source"]) == (before, "wrong.csv")
    history = cli("orbits", "history", 4, "--json")["orbits"]
    assert [row["reason"] for row in history] == [None, "Another body's"]
    assert "Another body's" in cli("orbits", "history", 4).out

    assert cli("orbits", "add", path, "--json")["orbits"] == 1
    retired = cli("orbits", "retire", "--source", "wrong.csv", "--reason", "No", "--json")
    assert retired == {"bodies": ["4", "99001"], "without_orbit": ["99001"]}
    assert "no orbit of 99001" in cli("orbits", "retire", 99001, "--reason", "x", status=1).err
    assert "--source" in cli("orbits", "retire", "--reason", "x", status=1).err
    cli("orbits", "add", write("new.csv", "body,mjd,a,e,i,node,peri,ma", "4,1e4,3,0,7,1,1,1"))
    assert start(4)["diameter_km"] == before["diameter_km"]


def fit_of(connection, body):
    query = select(*orbit.c[OF_THE_FIT]).where(orbit.c.designation == body)
    first, last, uncertainty = connection.execute(query.order_by(orbit.c.id.desc())).first()
    return *(jd and Time(jd, format="jd", scale="tt").iso[:10] for jd in (first, last)), uncertainty


@pytest.mark.parametrize(
    ("u", "arc", "last", "kept"),
    [
        ("0", "1998-2024", "20241101", ("1998-01-01", "2024-11-02", 0)),
        ("2", "1998-2024", "", ("1998-01-01", "2025-01-01", 2)),
        ("E", "  10 days", "20240305", ("2024-02-24", "2024-03-06", 9)),
        (" ", "  10 days", "", (None, None, None)),
    ],
)
def test_mpcorb_gives_the_arc_and_its_uncertainty(connection, write, u, arc, last, kept):
    line = f"{MPCORB[:105]}{u}{'':21}{arc}{'':30}{MPCORB[166:]:28}{last}"
    (theirs,) = mpc.load_mpcorb_dataframe(io.BytesIO(line.encode())).itertuples()
    assert (theirs.observation_period, theirs.designation) == (arc.strip(), "(100001) Invented")
    load_orbits(connection, write("MPCORB.DAT", line))
    assert fit_of(connection, "100001") == kept
    with pytest.raises(BadFileError, match="last observation's date '20241301'"):
        load_orbits(connection, write("bad", line[:194] + "20241301"))


def test_jpl_gives_the_arc_and_its_uncertainty(connection, write):
    reply = sbdb_reply("100001 Invented")
    reply["orbit"] |= {"first_obs": "1893-??-??", "last_obs": "2021-05-13", "condition_code": "1"}
    load_orbits(connection, write("reply.json", json.dumps(reply)))
    assert fit_of(connection, "100001") == ("1893-01-01", "2021-05-14", 1)
