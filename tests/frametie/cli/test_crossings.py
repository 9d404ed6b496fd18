"""Separations from the command line to a stored run. The observations are simulated."""

import re

import erfa
import numpy as np
import pytest
from sqlalchemy import select

from archive.base.timescales import J2000, tdb_days
from archive.base.units import MAS_PER_DEG
from archive.schema.runs import residual
from solver.observing.crossings import find_crossings
from solver.observing.sight import look
from solver.runs.solve import repeat
from solver.runs.store.records import get_run
from tests.samples import jpl_system, observations_at, packaged_orbits

BODIES = ["2", "51"]
HEADER = (
    "body_1,date_1 (TT),body_2,date_2 (TT),station,"
    "ra (deg),dec (deg),dra (mas),ddec (mas),rms (mas)"
)
LINE = "51,1984-03-04 05:06:07.0,148,1984-05-14 07:08:09.0,711,359.999,60.0,3600,-1800,20"
STARS_MAS = 300.0  # the error of the stars at the crossing, in Dec
LONE = 8  # plates of each body elsewhere


def seen(body, tt):
    """RA and Dec in degrees, from the geocentre."""
    blank = observations_at([body], [0], tdb_days([tt]), bending="differential")
    ra, dec = np.degrees(erfa.c2s(look(jpl_system(), packaged_orbits([body]), blank).direction[0]))
    return ra % 360, dec


@pytest.fixture(scope="module")
def plates():
    """Body, TT, RA and Dec. The first two are near a crossing; the second is an hour late."""
    found = find_crossings(jpl_system(), packaged_orbits(BODIES), 7000.0, 8400.0)
    bodies = [BODIES[i] for i in found.body[0]] + BODIES * LONE
    days = [*found.time[0] + [0, 1 / 24], *np.linspace(7010, 8390, 2 * LONE)]
    times = J2000 + np.rint(np.multiply(days, 86400)).astype("timedelta64[s]")
    rows = [[body, tt, *seen(body, tt)] for body, tt in zip(bodies, times, strict=True)]
    for row in rows[:2]:
        row[3] += STARS_MAS / MAS_PER_DEG
    return rows


@pytest.fixture
def load(cli, write):
    def load(rows, name="plates.csv", catalogue="PPM", digits=9):
        lines = [
            f"{body},{tt},{ra:.{digits}f},{dec:.{digits}f},500,{catalogue}"
            for body, tt, ra, dec in rows
        ]
        cli("ingest", write(name, "body,date (TT),ra (deg),dec (deg),station,catalogue", *lines))

    return load


@pytest.fixture
def measured(plates, write):
    """The crossing as a table of separations, at a place that is good to about 2″."""
    (a, tt_a, ra_a, dec_a), (b, tt_b, ra_b, dec_b) = plates[:2]
    east = (ra_b - ra_a) * np.cos(np.radians(dec_a)) * MAS_PER_DEG
    offsets = f"{east:.2f},{(dec_b - dec_a) * MAS_PER_DEG:.2f}"
    line = f"{a},{tt_a},{b},{tt_b},500,{ra_a:.3f},{dec_a:.3f},{offsets},14"
    return write("separations.csv", HEADER, line)


@pytest.fixture
def solve(cli, write, db):
    """The run, and its residuals in Dec by observation."""
    spec = write(
        "linked.toml",
        "separations = {}",
        "frame = { rotation = false, spin = false, epoch_jd = 2459000.5 }",
        "noise = { errors = 'rules', rules = [{ sigma_mas = 250 }] }",
        "rejection.method = 'none'",
        "orbits.fit = false",
        "dynamics.ephemeris = 'de440'",
    )

    def solve(earlier=None):
        label = repeat(db.engine, earlier).label if earlier else cli("solve", spec, "--json")["run"]
        with db.engine.connect() as connection:
            run = get_run(connection, label)
            rows = select(residual).where(residual.c.run_id == run.id, residual.c.axis == 1)
            return run, {row.observation_id: row for row in connection.execute(rows)}

    return solve


def pair(cli, *options):
    return cli("crossings", "pair", "--within", 5, "--rms", 14, *options, "--json")["separations"]


def listed(cli):
    return cli("crossings", "list", "--json")["separations"]


def sizes_mas(residuals):
    """The residuals that are not zero."""
    return [round(row.residual_mas, -1) for row in residuals.values() if abs(row.residual_mas) > 2]


def test_a_pair_of_plates_is_one_position_and_one_separation(cli, load, plates, solve):
    load(plates)
    assert len(pair(cli, "--dry-run")) == 1
    assert not listed(cli)
    (made,) = pair(cli)
    assert not pair(cli)
    assert listed(cli) == [made]

    run, residuals = solve()
    assert run.equations == 2 * len(plates)
    first, second = (residuals[made[end]["id"]] for end in ("first", "second"))
    assert (first.residual_mas, second.residual_mas) == pytest.approx((STARS_MAS, 0), abs=1)
    assert (first.weight, second.weight) == pytest.approx((250**-2, 14**-2), rel=1e-3)

    assert cli("crossings", "unpair", "--body", 51, "--json") == {"undone": 1}
    assert sizes_mas(solve()[1]) == [STARS_MAS] * 2
    assert sizes_mas(solve(run)[1]) == [STARS_MAS]


def test_only_the_nearest_of_another_body_against_the_same_stars_is_paired(cli, load):
    def at(body, day, arcmin):
        return body, f"1984-03-{day:02}T00:00:00", 359.9999, arcmin / 60

    load([at(5, 1, 0.0), at(5, 2, 0.1), at(6, 3, 1.0), at(7, 4, 3.0), at(8, 5, 9.0)])
    load([at(9, 6, 0.0)], "other.csv", "UCAC4")
    load([at(10, 7, 0.0), at(11, 8, 0.0)], "unknown.csv", "")
    found = [(p["first"]["body"], p["second"]["body"], round(p["ddec_mas"])) for p in pair(cli)]
    assert found == [("5", "7", 180_000), ("5", "6", 54_000)]


def test_a_pair_follows_corrections_and_better_copies(cli, load, plates, solve):
    load(plates, digits=7)
    (made,) = pair(cli)
    load(plates, "finer.csv")
    assert not pair(cli)
    second = ["--id", listed(cli)[0]["second"]["id"], "--reason", "a test"]
    cli("curate", "correct", *second, "shift_dec_arcsec=0.05")
    assert listed(cli)[0]["ddec_mas"] == pytest.approx(made["ddec_mas"] + 50, abs=0.5)
    run, residuals = solve()
    assert run.equations == 2 * len(plates)
    assert sorted(sizes_mas(residuals)) == [50, STARS_MAS]

    cli("curate", "correct", *second, "catalogue=UCAC4")
    assert listed(cli)[0]["fault"] == "two catalogues"
    run, residuals = solve()
    assert sorted(sizes_mas(residuals)) == [STARS_MAS, STARS_MAS + 50]
    assert any("two catalogues" in warning for warning in run.warnings)


@pytest.mark.parametrize(("alone", "equations"), [([], 1), ([0], 2), ([1], 2), ([0, 1], 2)])
def test_a_plate_that_is_also_in_a_table_of_separations_counts_once(
    cli, load, plates, measured, solve, alone, equations
):
    load([plates[i] for i in alone] + plates[2:])
    assert cli("crossings", "add", measured, "--json")["loaded"][0]["duplicates"] == 0
    run, residuals = solve()
    assert run.equations == solve(run)[0].equations == 2 * (2 * LONE + equations)
    assert sizes_mas(residuals) == [STARS_MAS] * bool(alone)


def test_a_preview_leaves_out_the_ends_that_a_solve_would(cli, archive, load, plates, measured):
    load(plates[2:])
    cli("ingest", measured)
    assert archive.preview({"separations": {}}).left_out == 0
    assert archive.preview({}).left_out == 2


def test_an_export_keeps_ends_as_ends(cli, load, plates, measured, solve, tmp_path):
    load(plates[2:])
    cli("ingest", measured)
    (before,) = listed(cli)
    for format in ("obs80", "ades-psv"):
        printed = cli("observations", "--kind", "separation", "--format", format, status=1)
        assert "of the kind separation" in printed.err
    cli("observations", "--kind", "separation", "--output", tmp_path / "ends.csv")
    cli("ingest", tmp_path / "ends.csv")
    assert len(listed(cli)) == 1
    assert solve()[0].equations == 2 * (2 * LONE + 1)

    cli("curate", "withdraw", "--source", measured.name, "--reason", "a test")
    (after,) = listed(cli)
    assert after["second"]["id"] != before["second"]["id"]
    assert (after["kind"], after["dra_mas"]) == ("separation", before["dra_mas"])


def test_a_table_is_read_across_zero_hours_with_a_shared_end_and_a_repeat(cli, write):
    cli("crossings", "add", write("a.csv", HEADER, LINE, LINE, LINE.replace("148", "475")))
    cli("crossings", "add", write("b.csv", HEADER, LINE.replace("148", "502")))
    found = listed(cli)
    assert sorted(each["second"]["body"] for each in found) == ["148", "475", "502"]
    assert [found[0][key] for key in ("dra_mas", "ddec_mas")] == pytest.approx([3600, -1800])
    ends = cli("observations", "--body", 148, "--json")["observations"]
    assert (ends[0]["ra_deg"], ends[0]["dec_deg"]) == pytest.approx((0.001, 59.9995))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",20", ",0", "line 3: the error must be above 0"),
        ("148", "51", "line 3: both ends are of the body 51"),
        ("05-14", "05-34", "line 3: the date .* is not in the calendar"),
        ("3600", "", "line 3: dra .* is blank"),
        ("711", "ZZZZ", "line 3: there is no station 'ZZZZ'"),
    ],
)
def test_a_bad_line_is_named(cli, write, old, new, message):
    path = write("bad.csv", HEADER, LINE, LINE.replace(old, new))
    assert re.search(message, cli("crossings", "add", path, status=1).err)
    assert not listed(cli)
    cli("crossings", "add", path, "--keep-bad")
    assert len(listed(cli)) == 1


def test_offsets_need_their_unit(cli, write):
    path = write("a.csv", HEADER.replace("ddec (mas)", "ddec"), LINE)
    assert "ddec (arcsec)" in cli("crossings", "add", path, status=1).err
