"""Passing a run to an archive that holds none, some or all of its data."""

import pytest
from sqlalchemy import select

from archive.admin.zip_layout import one_instant
from archive.base.selection import Query
from archive.query.conditions import count, is_simulated, query_condition
from archive.reference.bodies import register
from archive.reference.orbits import newest_orbits
from archive.reference.stations import add_station
from archive.schema.observations import observation
from archive.schema.runs import residual
from solver.runs.bundles.writing import write_bundle
from solver.runs.solve import solve
from solver.runs.store.records import get_run
from tests.archives import EACH, contents, furnish, rewritten
from tests.samples import obs80


@pytest.fixture(autouse=True)
def data_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_data_path", lambda _: tmp_path / "data")
    return tmp_path / "data"


@pytest.fixture(scope="module")
def sent(new_database, tmp_path_factory):
    """The sender's archive, its run and the bundle."""
    folder, database = tmp_path_factory.mktemp("sender"), new_database()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FRAMETIE_USER", "galina")
        run = furnish(database.engine, folder)
        with one_instant(database.engine) as connection, (folder / "tie.run").open("wb") as out:
            write_bundle(connection, run, out)
    return database, run, folder / "tie.run"


def current(db):
    with db.engine.connect() as connection:
        return count(connection, query_condition(connection, Query()))


def starting_orbits(db):
    with db.engine.connect() as connection:
        return set(connection.execute(select(newest_orbits())))


def residuals(db, name):
    with db.engine.connect() as connection:
        rows = select(*observation.c["line", "dec_deg"], *residual.c["axis", "residual_mas"]).where(
            residual.c.observation_id == observation.c.id,
            residual.c.run_id == get_run(connection, name).id,
        )
        return sorted(connection.execute(rows))


def assert_repeats(cli, db, sent):
    theirs = cli("runs", "show", "tie", "--db", sent[0].url, "--json")
    shown = cli("runs", "show", "imported/tie@1", "--json")
    assert shown["provenance"] == theirs["provenance"]
    assert shown["provenance"]["run_by"] == "galina"
    again = cli("runs", "repeat", "imported/tie", "--json")
    assert again["parameters"] == shown["parameters"] == theirs["parameters"]
    assert residuals(db, "imported/tie") == residuals(db, "tie") == residuals(sent[0], "tie")
    assert cli("db", "check", "--json") == {"faults": []}


def test_an_archive_with_none_of_the_data_repeats_the_run(cli, db, sent, write, data_folder):
    cli("ingest", write("own.obs", obs80(date="2020 03 04.87500")))  # so that the ids differ
    orbits = starting_orbits(db)
    assert cli("runs", "import", sent[2], "--json")["new_observations"] == 2 * EACH
    assert (starting_orbits(db), current(db)) == (orbits, 1)
    assert [path.name for path in data_folder.rglob("*.*")] == [f"{sent[1].ephemeris_sha256}.bsp"]

    before = contents(db.engine)
    assert "nothing changed" in cli("runs", "import", sent[2]).out
    assert contents(db.engine) == before
    assert_repeats(cli, db, sent)

    cli("ingest", sent[2].with_name("positions.csv"))
    assert current(db) == 1 + 2 * EACH
    assert "is withdrawn" in cli("curate", "restore", "--body", 2, "--reason", "x", status=1).err
    assert solve(db.engine, sent[1].spec.replace(dataset={"bodies": [2]})).observations == EACH


def test_a_bundles_orbit_is_no_bodys_starting_orbit(cli, db, sent):
    cli("runs", "import", sent[2])
    orbits = starting_orbits(db)
    with db.engine.begin() as connection:  # as if the bundle had held a body with no orbit here
        register(connection, [("99999",)])
        columns = "source_id, line, epoch_jd_tdb, x_au, y_au, z_au, vx_au_d, vy_au_d, vz_au_d"
        added = connection.exec_driver_sql(
            f"INSERT INTO orbit (bundled, designation, {columns}) SELECT true, '99999', {columns} "
            "FROM orbit WHERE bundled"
        )
        assert added.rowcount
    assert starting_orbits(db) == orbits


def test_an_archive_with_the_same_file_takes_only_the_correction(cli, db, sent, write, tmp_path):
    cli("ingest", write("own.obs", obs80()))
    with db.engine.begin() as connection:
        add_station(connection, "HOME", "A garden", 30, 50, 100)
    cli("ingest", sent[2].with_name("positions.csv"))
    listed = cli("observations", "--format", "csv").out
    assert cli("runs", "import", sent[2], "--json")["new_observations"] == 1
    assert cli("observations", "--format", "csv").out == listed
    assert_repeats(cli, db, sent)

    cli("runs", "bundle", "imported/tie", tmp_path / "passed-on")
    back = cli("runs", "import", tmp_path / "passed-on", "--db", sent[0].url, "--json")
    assert (back["run"], back["new"]) == ("tie@1", False)


def test_another_station_of_the_same_name_is_refused(cli, db, sent):
    with db.engine.begin() as connection:
        add_station(connection, "HOME", "A roof", 31, 50, 100)
    before = contents(db.engine)
    assert "station HOME is not the one" in cli("runs", "import", sent[2], status=1).err
    assert contents(db.engine) == before


def test_a_bundle_that_contradicts_itself_is_refused(cli, db, sent, tmp_path, data_folder):
    def refusal(table, column, value):
        def change(manifest, members):
            rows = [row.split(b"\t") for row in members[f"tables/{table}"].splitlines()]
            rows[-1][manifest["tables"][table]["columns"].index(column)] = value
            members[f"tables/{table}"] = b"".join(b"\t".join(row) + b"\n" for row in rows)

        return cli("runs", "import", rewritten(sent[2], tmp_path / "bad", change), status=1).err

    before = contents(db.engine)
    assert "not those that it froze" in refusal("observation", "dec_deg", b"1")
    assert "is damaged" in refusal("observation", "dec_deg", b"north")
    assert "is damaged" in refusal("residual", "observation_id", b"999")
    assert "does not have the hash" in refusal("source_piece", "deflated", b"x")
    assert "does not have its hash" in refusal("orbit", "x_au", b"2")
    assert "whether it is simulated" in refusal("snapshot", "simulated", b"t")
    assert contents(db.engine) == before


def test_simulated_rows_stay_simulated(cli, db, new_database, write, tmp_path):
    spec = write(
        "plan.toml",
        "frame = { spin = false, epoch_jd = 2459000.5 }",
        "orbits.fit = false",
        "dynamics = { ephemeris = 'de440', asteroids = [] }",
        "[[campaign.series]]",
        *("instrument = 'ground'", "station = '089'", "bodies = [2, 51]"),
        *("since = 2019", "until = 2022", "per_opposition = 4", "sigma_mas = 150"),
    )
    sender = new_database().url
    cli("solve", spec, "--db", sender)
    cli("runs", "bundle", "plan", tmp_path / "plan.run", "--db", sender)
    assert "SIMULATED" in cli("runs", "import", tmp_path / "plan.run").out
    assert cli("runs", "repeat", "imported/plan", "--json")["simulated"]
    with db.engine.connect() as connection:
        assert count(connection) == count(connection, is_simulated()) > 0
    assert cli("db", "check", "--json") == {"faults": []}
