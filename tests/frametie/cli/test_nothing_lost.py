"""Killed clients, killed servers and crowds of writers. All observations here are invented."""

import os
import signal
import subprocess
from contextlib import ExitStack, closing, suppress

import psycopg
import pytest
from sqlalchemy import func, select

from archive.base.selection import Query
from archive.catalogues.storing import store_catalogue
from archive.curation.curator import Curator
from archive.curation.edits import Changes
from archive.db.embedded import EmbeddedServer, is_free
from archive.ingest.loading import ingest_file
from archive.reference.orbits import load_orbits
from archive.reference.packaged import DATA
from archive.schema.runs import snapshot
from solver.runs.solve import repeat, solve
from solver.spec.definition import Spec
from solver.spec.text import write_spec
from tests.archives import EACH, write_positions
from tests.jobs import SIMULATED, eventually, started
from tests.plain_sql import ask
from tests.plate_sheets import catalogue_of, rows_of, write_sheet
from tests.plates import JD_TT, simulate
from tests.samples import obs80

HELD_ORBITS = Spec(
    name="held",
    frame={"spin": False},
    dynamics={"asteroids": []},
    orbits={"fit": False},
    rejection={"method": "none"},
)


def waiting(url):
    """The server's processes that are waiting for a lock."""
    held_up = "datname = current_database() AND wait_event_type = 'Lock'"
    return ask(url, f"SELECT pid FROM pg_stat_activity WHERE {held_up}")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mortal")


@pytest.fixture(params=["client", "server"])
def mortal(request, folder):
    """An empty database, and a call that kills a command at the step that `obstacle` holds up."""
    with ExitStack() as uses:
        server = uses.enter_context(EmbeddedServer(folder))
        ask(server.url(), "DROP DATABASE IF EXISTS mortal WITH (FORCE)")
        ask(server.url(), "CREATE DATABASE mortal")
        url = server.url("mortal")

        def kill_during(obstacle, *command):
            with closing(psycopg.connect(url)) as in_the_way:
                in_the_way.execute(obstacle)
                with started(*command, "--db", url, stderr=subprocess.PIPE, text=True) as client:
                    (backend,) = eventually(lambda: waiting(url))
                    if request.param == "client":
                        client.kill()
                        client.wait()
                        return
                    for pid in (int((server.home / "server.lock").read_text()), backend):
                        with suppress(ProcessLookupError):
                            os.kill(pid, signal.SIGKILL)
                    said = client.stderr.read()
                    assert client.wait() == 1
                    assert "connection to the database was lost" in said
                    assert "Traceback" not in said
            eventually(lambda: is_free(server.home / "server.lock"))
            uses.enter_context(EmbeddedServer(folder))

        yield url, kill_during


def count(url, table):
    return ask(url, f"SELECT count(*) FROM {table}")[0]


def test_a_killed_ingest(mortal, cli, write):
    url, kill_during = mortal
    cli("ingest", write("a.obs", obs80()), "--db", url)
    path = write("b.obs", *(obs80(f"{body:05}") for body in range(2, 202)))
    sources = count(url, "source")
    kill_during("LOCK source_count IN SHARE MODE", "ingest", path)  # after the observations
    assert (count(url, "source"), count(url, "observation")) == (sources, 1)
    cli("ingest", path, "--db", url)
    assert count(url, "observation") == 201


def test_a_killed_solve(mortal, cli, write):
    url, kill_during = mortal
    path = write("small.toml", write_spec(SIMULATED))
    first = cli("solve", path, "--db", url, "--json")
    residuals = count(url, "residual")
    kill_during("LOCK residual IN SHARE UPDATE EXCLUSIVE MODE", "solve", path)  # its last step
    assert [count(url, t) for t in ("run", "residual", "snapshot")] == [1, residuals, 2]
    assert count(url, "pg_tables WHERE tablename ~ '^residual_[0-9]'") == 1

    assert cli("solve", path, "--db", url, "--json")["parameters"] == first["parameters"]
    assert ask(url, "SELECT version FROM run ORDER BY id") == [1, 2]
    assert ask(url, "SELECT id FROM snapshot EXCEPT SELECT snapshot_id FROM run") == []
    cli("db", "check", "--db", url)


def test_a_killed_migration(mortal, cli):
    url, kill_during = mortal
    kill_during("CREATE TABLE procrastinate_jobs ()", "runs", "list")  # in the third of them
    assert count(url, "pg_tables WHERE schemaname = 'public'") == 0
    cli("runs", "list", "--db", url)
    assert count(url, "station") > 2000


def test_a_solve_in_progress_keeps_its_snapshot(db, connection):
    def meanwhile(step):
        if step == "Storing the run":
            solve(db.engine, SIMULATED)

    assert solve(db.engine, SIMULATED, meanwhile).version == 2
    assert connection.scalar(select(func.count()).select_from(snapshot)) == 2


def test_eight_ingests_of_overlapping_files_while_solves_run(db, connection, write, tmp_path):
    heading, *lines = write_positions(tmp_path / "all").read_text().splitlines()[: 2 * EACH]
    common, own = lines[:7], [lines[i : i + 2] for i in range(7, 23, 2)]
    ingest_file(connection, write("first.csv", heading, *common))
    connection.commit()
    runs = [solve(db.engine, HELD_ORBITS)]
    with ExitStack() as stack:
        connection.exec_driver_sql("LOCK source IN SHARE MODE")  # so that all start together
        files = [write(f"{i}.csv", heading, *own[i], *common, *own[i - 1]) for i in range(8)]
        loads = [stack.enter_context(started("ingest", f, "--db", db.url)) for f in files]
        eventually(lambda: len(waiting(db.url)) == 8)
        connection.rollback()
        while len(runs) < 6 and any(load.poll() is None for load in loads):
            runs.append(solve(db.engine, HELD_ORBITS))
        assert [load.wait() for load in loads] == [0] * 8
    runs.append(solve(db.engine, HELD_ORBITS))

    # Files commit in the order of their ids, so a run must hold all of some first files, once.
    instants = ask(
        db.url,
        "SELECT ARRAY(SELECT DISTINCT designation || tt FROM observation"
        " WHERE source_id <= s.id ORDER BY 1) FROM source s",
    )
    for run in runs:
        fitted = "SELECT body || tt FROM run_residuals WHERE axis = 'ra' AND run_id = "
        assert ask(db.url, f"{fitted}{run.id} ORDER BY 1") in instants
    assert (runs[0].observations, runs[-1].observations) == (7, 23)


def test_a_repeat_is_the_same_whatever_came_since(db, cli, write, tmp_path):
    heading, *lines = write_positions(tmp_path / "all").read_text().splitlines()[: 2 * EACH]
    plates = [simulate(120.0, 20.0, JD_TT)]
    with db.engine.begin() as connection:
        ingest_file(connection, write("first.csv", heading, *lines[:-3]))
        store_catalogue(connection, "True", catalogue_of(plates))
        store_catalogue(connection, "North", catalogue_of(plates, north_mas=500))
    cli("plates", "add", write_sheet(tmp_path / "plates.csv", rows_of(plates[0], 1)))
    cli("plates", "reduce", "--catalogue", "True")
    # The plate's body is nowhere near its true place, so the plate counts for very little.
    spec = HELD_ORBITS.replace(
        dataset={"simulated": "include"}, weights=[{"weight": 1e-12, "where": {"bodies": [4]}}]
    )
    first = solve(db.engine, spec)
    assert first.observations == len(lines) - 3 + 1

    orbits = (DATA / "orbits.csv").read_text().replace("315.0911", "315.0912")
    cli("plates", "reduce", "--catalogue", "North")
    with db.engine.begin() as connection:
        ingest_file(connection, write("later.csv", heading, *lines))
        load_orbits(connection, write("orbits.csv", orbits))
        Curator(connection, "misread").correct(Query(ids=[3]), Changes(shift_dec_arcsec=1))
        Curator(connection, "cloud").withdraw(Query(ids=[4]))
    again = repeat(db.engine, first)
    assert (again.parameters, again.sigma0_mas) == (first.parameters, first.sigma0_mas)
    residuals = "SELECT (observation_id, axis, residual_mas)::text FROM residual_{} ORDER BY 1"
    assert ask(db.url, residuals.format(again.id)) == ask(db.url, residuals.format(first.id))
    assert solve(db.engine, spec).parameters != first.parameters
