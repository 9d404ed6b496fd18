"""An archive that revision 0006 left in use opens whole. Its positions are invented.

The release that made the files had loaded six lines of invented.csv under another name, imported
the bundle of a run on all 25 lines with orbits of its own, saved the dataset `pallas`, and queued
a solve. It then wrote the backup, the imported run's JSON, and that run's bundle.
"""

import json
from pathlib import Path

import pytest
from alembic.command import upgrade

from archive.admin import backup
from archive.admin.database import engine_for, open_database
from archive.admin.zip_layout import open_layout
from archive.db.migrate import alembic_config, stored_revision
from tests.jobs import eventually, started

FOLDER = Path(__file__).parents[2] / "released" / "0006-in-use"
THEN = json.loads((FOLDER / "run.json").read_text("utf-8"))


@pytest.fixture(params=["database", "backup"])
def url(request, cli, db, new_url):
    """The archive: left in its database at revision 0006, or restored from its backup."""
    if request.param == "backup":
        cli("db", "restore", FOLDER / "archive.backup")
        return db.url
    engine = engine_for(left := new_url())
    with engine.begin() as connection, open_layout(FOLDER / "archive.backup", "backup") as file:
        upgrade(alembic_config(connection), "0006")
        backup._fill(connection, file, backup._all_tables(connection))
        assert stored_revision(connection) == "0006"
        assert connection.exec_driver_sql("SELECT min(id) FROM orbit").scalar() == -2
    engine.dispose()
    return left


def assert_repeats(cli, *where):
    assert cli("db", "check", "--json", *where) == {"faults": []}
    shown = cli("runs", "show", "imported/tie", "--json", *where)
    assert shown["provenance"].items() >= THEN["provenance"].items()
    assert {name: shown["spec"][name] for name in ("name", "description")} == {
        name: THEN["spec"][name] for name in ("name", "description")
    }
    again = cli("runs", "repeat", "imported/tie", "--json", *where)
    for name, was in THEN["parameters"].items():
        assert shown["parameters"][name].items() >= was.items()
        assert again["parameters"][name]["value"] == pytest.approx(was["value"], abs=1e-3)


def test_what_its_bundle_brought_is_marked_and_serves_that_run_alone(cli, url):
    assert_repeats(cli, "--db", url)
    expected = {
        "FROM orbit WHERE id < 0": 0,
        "FROM orbit WHERE bundled": 2,
        "FROM observation JOIN source s ON s.id = source_id WHERE bundled": 24,
        "FROM observation WHERE caveat IS NOT NULL": 0,
        "FROM retired": 0,
        "FROM current_observations": 6,
    }
    with open_database(url) as database, database.engine.connect() as connection:
        counts = {
            rows: connection.exec_driver_sql(f"SELECT count(*) {rows}").scalar()
            for rows in expected
        }
    assert counts == expected
    assert cli("observations", "--dataset", "pallas", "--json", "--db", url)["count"] == 6
    cli("ingest", FOLDER / "invented.csv", "--db", url)
    assert cli("observations", "--json", "--db", url)["count"] == 24


def test_its_queued_job_runs(cli, url):
    (job,) = cli("jobs", "list", "--json", "--db", url)["jobs"]
    assert (job["name"], job["state"]) == ("tie", "queued")
    with started("worker", "--db", url):
        eventually(lambda: cli("jobs", "list", "--json", "--db", url)["jobs"][0]["finished_at"])
    assert cli("runs", "show", "tie", "--json", "--db", url)["observations"] == 6


def test_a_bundle_that_it_passed_on_imports(cli):
    assert cli("runs", "import", FOLDER / "passed_on.run", "--json")["new_observations"] == 24
    assert_repeats(cli)
