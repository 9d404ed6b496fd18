"""Plates, from a curator's sheet to the observations that a dataset holds."""

import csv
import io
from types import SimpleNamespace

import numpy as np
import pytest
from astropy.coordinates import FK4, FK5, SkyCoord
from astropy.time import Time
from sqlalchemy import select

from archive.base.selection import Query
from archive.catalogues.storing import store_catalogue
from archive.formats.plate_columns import COLUMNS
from archive.query.conditions import query_condition
from archive.schema.observations import observation
from tests.plate_sheets import catalogue_of, rows_of, write_sheet
from tests.plates import JD_TT, displaced, offsets_mas, simulate
from tests.samples import obs80

AS_SEEN = {"refraction": True, "aberration": True}
GEOMETRIC = ("--no-refraction", "--no-aberration")


@pytest.fixture(scope="module")
def plates():
    return [simulate(120.0 + 3 * n, 20.0, JD_TT + n, **AS_SEEN) for n in range(3)]


@pytest.fixture
def catalogues(db, plates):
    with db.engine.begin() as connection:
        store_catalogue(connection, "True", catalogue_of(plates))
        store_catalogue(connection, "North", catalogue_of(plates, north_mas=500))


@pytest.fixture
def rows(plates):
    return [row for n, plate in enumerate(plates, 1) for row in rows_of(plate, n)]


@pytest.fixture
def add(cli, tmp_path, catalogues):
    def add(rows, *options, status=0):
        path = write_sheet(tmp_path / "plates.csv", rows)
        return cli("plates", "add", path, *options, "--json", status=status)

    return add


@pytest.fixture
def reduce(cli):
    def reduce(catalogue, *options, status=0):
        return cli("plates", "reduce", "--catalogue", catalogue, *options, "--json", status=status)

    return reduce


@pytest.fixture
def selected(db):
    def selected(**query):
        with db.engine.connect() as connection:
            chosen = select(observation).where(query_condition(connection, Query(**query)))
            return connection.execute(chosen.order_by("tt", "id")).all()

    return selected


def catalogues_of(observations):
    return [row.catalogue for row in observations]


def test_a_position_comes_back_and_points_to_its_line(cli, add, reduce, selected, plates, rows):
    rows[0] |= {"time_error_s": 2, "error_mm": 0.001}
    assert add(rows)["new"] == ["nikolaev/1", "nikolaev/2", "nikolaev/3"]
    assert reduce("true")["reduced"] == 3
    for row, plate in zip(selected(), plates, strict=True):
        assert np.abs(offsets_mas(row, plate.truth)).max() < 1
    first = selected()[0]
    assert (first.line, first.technique, first.rms_time_s) == (14, "photographic", 2)
    assert 103 < first.rms_ra_mas < 130  # a micron is 103 mas, and the stars add to it
    (exposure,) = cli("plates", "show", "Nikolaev/1", "--json")["exposures"]
    (reduction,) = exposure["reductions"]
    assert max(abs(star["residual_dec_mas"]) for star in reduction["stars"]) < 1
    assert np.sum(reduction["positions"][0]["dependences"], 0) == pytest.approx(np.eye(2))
    assert f"HIP {plates[0].hip[0]}" in cli("plates", "show", "nikolaev/1").out
    assert "nikolaev/3" in cli("plates", "list", "--body", "Vesta").out


def test_a_sheet_counts_the_positions_of_its_reductions(cli, add, reduce, rows):
    sheet = add(rows)["source"]

    def listed():
        (row,) = (row for row in cli("sources", "--json")["sources"] if row["id"] == sheet)
        return row["observations"], row["bad"]

    assert listed() == (0, 0)
    reduce("True")
    assert listed() == (3, 0)
    assert "3 observations from" in cli("sources", sheet).out


def test_doing_it_again_changes_nothing(add, reduce, selected, rows):
    add(rows)
    reduce("True")
    again = add([row | {"plate": f"{row['plate']}.0"} for row in rows[::-1]])
    assert (again["source"], len(again["unchanged"])) == (None, 3)
    assert reduce("True")["unchanged"] == 3
    assert len(selected(all=True)) == 3
    assert reduce("True", "nikolaev/2", "--model", "quadratic")["exposures"][0]["version"] == 2


def test_a_dataset_holds_one_reduction_of_each_exposure(cli, add, reduce, selected, rows):
    add(rows)
    reduce("North", "--name", "old")
    reduce("True", "--until", "1970-01-14")
    assert catalogues_of(selected()) == ["True", "True", "North"]
    for query in ({"catalogues": "north"}, {"reductions": "old"}, {"reductions": 1}):
        assert catalogues_of(selected(**query)) == ["North"] * 3
    union = [{"reductions": "old"}, {"catalogues": "True"}, {"plates": "nikolaev"}]
    assert selected(any_of=union) == selected()
    assert catalogues_of(selected(plates="nikolaev/1")) == ["True"]
    reduce("North", "--name", "old")
    assert catalogues_of(selected()) == ["North"] * 3
    assert (
        "No plate has a reduction 'odl'" in cli("observations", "--reduction", "odl", status=1).err
    )


@pytest.mark.parametrize("mpc_first", [True, False])
def test_the_mpc_copy_gives_way(cli, add, reduce, selected, rows, write, mpc_first):
    """It is 2″ from the plate's place, and its time is 40 s late."""
    place = {"body": "00004", "ra": "08 01 12.100", "dec": "+19 48 01.50", "note": "P"}
    copy, later = obs80(date="1970 01 13.90000", **place), obs80(date="1970 01 13.92000", **place)
    path = write("mpc.obs80", copy, later)
    steps = [lambda: cli("ingest", path), lambda: (add(rows), reduce("True", "nikolaev/1"))]
    for step in steps if mpc_first else steps[::-1]:
        step()
    assert catalogues_of(selected()) == ["True", None]
    assert len(selected(sources="mpc.obs80")) == 2


def test_curation_outlasts_a_new_reduction(cli, add, reduce, selected, rows):
    add(rows)
    reduce("North")
    cli("curate", "withdraw", "--plate", "nikolaev/1", "--reason", "fogged")
    cli("curate", "flag", "trailed", "--plate", "nikolaev/2", "--reason", "wind")
    for _ in range(2):
        cli("curate", "correct", "--plate", "nikolaev/3", "shift_time_s=60", "--reason", "clock")
    before = selected()
    for catalogue in ("True", "North", "True"):
        reduce(catalogue)
        assert [(row.tt, row.catalogue) for row in selected()] == [
            (r.tt, catalogue) for r in before
        ]
    assert catalogues_of(selected(flags="trailed")) == ["True"]
    cli("curate", "withdraw", "--source", "plates.csv", "--reason", "measured again")
    reduce("North")
    assert selected() == []


def test_a_mended_plate_replaces_the_stored_one(add, reduce, selected, rows):
    add(rows)
    reduce("True")
    before = selected()
    rows[12]["body"] = "2"
    assert "give --replace" in add(rows, status=1)["problems"][0]["cause"]
    assert add(rows, "--replace", "it is Pallas")["replaced"] == ["nikolaev/1"]
    assert selected() == before[1:]
    assert reduce("True")["reduced"] == 1
    assert [row.designation for row in selected()] == ["2", "4", "4"]
    assert before[0] in selected(all=True)


def test_every_problem_is_reported_at_once(cli, add, plates, rows):
    rows[0]["clock"] = "MSK"
    rows[3]["x_mm"] = "1O.5"
    rows[5]["station"] = "094"
    rows[15]["star"] = rows[14]["star"]
    rows += rows_of(plates[2], "03") + rows_of(plates[0], 9, archive="simulated")
    causes = {2: "clock", 5: "x_mm", 7: "on line 2", 17: "also on line 16"}
    causes |= {53: "exposure 1 of nikolaev/3", 54: "real and simulated"}
    for options in (["--dry-run"], []):
        problems = add(rows, *options, status=1)["problems"]
        assert [problem["line"] for problem in problems] == list(causes)
        assert all(causes[problem["line"]] in problem["cause"] for problem in problems)
    assert cli("plates", "list", "--json") == {"exposures": []}


def test_a_bad_plate_does_not_stop_the_series(add, reduce, rows):
    rows[13]["star"] = "HIP 999999"
    add(rows[:2] + rows[12:])
    first, second, third = reduce("True", status=1)["exposures"]
    assert "too few stars" in first["error"]
    assert second["warnings"] == ["True has no star HIP 999999"]
    assert (second["version"], third["version"]) == (1, 1)


def test_stars_without_names_are_matched(cli, add, reduce, selected, plates):
    add([row | {"star": ""} for row in rows_of(plates[0], 1)])
    reduce("True")
    assert np.abs(offsets_mas(selected()[0], plates[0].truth)).max() < 1
    (exposure,) = cli("plates", "show", "nikolaev/1", "--json")["exposures"]
    names = [star["star"] for star in exposure["reductions"][0]["stars"]]
    assert names == [f"HIP {hip}" for hip in plates[0].hip]


@pytest.mark.parametrize("old_places", ["catalogue", "J2000", "B1950"])
def test_published_dependences(add, reduce, selected, plates, old_places):
    """The observer's catalogue was 0.5″ north, and the dependences have four decimals."""
    plate = plates[0]
    linear = np.column_stack([plate.stars.xy_mm, np.ones(12)])
    dependences = np.append(plate.targets.xy_mm, 1) @ np.linalg.pinv(linear)
    true = SimpleNamespace(
        ra_deg=np.append(plate.places.ra_deg, plate.truth.ra_deg),
        dec_deg=np.append(plate.places.dec_deg, plate.truth.dec_deg),
        mag=None,
    )
    old = displaced(true, np.tile([0, 500], (13, 1)))
    places = SkyCoord(old.ra_deg, old.dec_deg, unit="deg", frame=FK5)
    if old_places == "B1950":
        places = places.transform_to(FK4(obstime=Time(JD_TT, format="jd")))
    rows = [row | {"x_mm": "", "y_mm": ""} for row in rows_of(plate, 1)]
    for row, dependence in zip(rows, dependences, strict=False):
        row["dependence"] = f"{dependence:.4f}"
    for row, place in zip(rows, places, strict=True):
        if old_places != "catalogue" or "body" in row:
            row |= {"ra": place.ra.deg, "dec": place.dec.deg}
    rows[0] |= {"catalogue": "North", "frame": old_places.replace("catalogue", "J2000")}
    add(rows)
    reduce("True")
    (row,) = selected()
    assert np.abs(offsets_mas(row, plate.truth)).max() < 2
    assert row.rms_ra_mas is None


def test_the_template_and_the_example(cli, tmp_path, selected):
    cli("plates", "template", tmp_path)
    assert (tmp_path / "plates.csv").read_text().endswith(",".join(COLUMNS) + "\n")
    assert "already exists" in cli("plates", "template", tmp_path, status=1).err
    assert "no plates yet" in cli("plates", "add", tmp_path / "plates.csv", status=1).err

    _, commands = cli("plates", "template", "--example", tmp_path).out.split("Try:\n")
    for command in commands.splitlines():
        assert cli(*command.split()[1:]).err == ""
    assert (len(selected()), len(selected(simulated="only"))) == (0, 3)
    assert "frametie plates add" in cli("ingest", tmp_path / "simulated-plates.csv", status=1).err


def test_a_spinning_catalogue_spins_the_tie_until_the_plates_are_reduced_again(cli, db, write):
    model = ['[dynamics]\nephemeris = "de200"\nasteroids = []', '[rejection]\nmethod = "none"']
    series = (
        'instrument = "ground"\nstation = "089"\nbodies = [2, 4, 6]\nsince = 1961\nuntil = 1995'
    )
    campaign = f"[[campaign.series]]\n{series}\nper_opposition = 2\nsigma_mas = 0.001"
    cli("solve", write("truth.toml", *model, campaign), "--json")
    table = cli("observations", "--simulated", "only", "--format", "csv").out
    plates, rows = [], []
    for n, true in enumerate(csv.DictReader(io.StringIO(table))):
        ra, dec, jd = (float(true[key]) for key in ("ra_deg", "dec_deg", "jd_tt"))
        plates.append(simulate((ra + 0.2) % 360, dec, jd, targets=[(ra, dec)], seed=n))
        rows += rows_of(plates[-1], n, true["body"], "simulated")
    cli("plates", "add", write_sheet(write("series.csv"), rows))
    spin_mas_yr = [2.0, -3.0, 5.0]
    with db.engine.begin() as connection:
        store_catalogue(connection, "spinning", catalogue_of(plates, spin_mas_yr), simulated=True)
        store_catalogue(connection, "true", catalogue_of(plates))

    def solved(choice=""):
        dataset = f'[dataset]\nplates = "simulated"\nsimulated = "only"\n{choice}'
        run = cli("solve", write("tie.toml", *model, dataset), "--json")
        assert run["equations"] == 2 * len(plates)
        return [run["parameters"][f"omega_{axis}"]["value"] for axis in "xyz"]

    cli("plates", "reduce", "--catalogue", "spinning", *GEOMETRIC)
    first = solved()
    assert first == pytest.approx(spin_mas_yr, abs=0.02)
    cli("plates", "reduce", "--catalogue", "true", *GEOMETRIC)
    assert solved() == pytest.approx([0, 0, 0], abs=0.02)
    assert solved('catalogues = "spinning"') == first
