"""The queue: every job ends in one run or in a message, whatever becomes of its worker."""

import subprocess
import sys
from contextlib import contextmanager

import pytest
from procrastinate.schema import SchemaManager
from sqlalchemy import func, select, text, update

from archive.db.migrate import MIGRATIONS
from archive.schema.jobs import job
from archive.schema.runs import run, snapshot
from solver.runs import solve as solving
from solver.runs.jobs import queue
from solver.runs.jobs.worker import run_job
from solver.spec.definition import load_spec, presets
from solver.spec.text import read_typed_spec, write_spec
from tests.jobs import SIMULATED, eventually, started


def ask(db, spec=SIMULATED):
    with db.engine.begin() as connection:
        return queue.enqueue(connection, spec).id


def look(db, job_id):
    with db.engine.begin() as connection:
        return queue.get_job(connection, job_id)


def rows(db, table):
    with db.engine.connect() as connection:
        return connection.scalar(select(func.count()).select_from(table))


@contextmanager
def storing_held_up(db):
    """Runs of one name take turns, so a solve waits at its last step for this block to end."""
    with db.engine.begin() as connection:
        connection.execute(select(func.pg_advisory_xact_lock(1, func.hashtext(SIMULATED.name))))
        yield


def kill_a_worker_at_work(db, job_id):
    with storing_held_up(db), started("worker") as worker:
        eventually(lambda: look(db, job_id).message == "Storing the run")
        worker.kill()
        eventually(lambda: look(db, job_id).state != "running")


def test_the_migration_holds_the_installed_schema():
    held = (MIGRATIONS / "versions" / "0003_add_the_queue.sql").read_text("utf-8")
    assert held.endswith(SchemaManager.get_schema())


def test_waiting_reports_what_a_plain_solve_does(cli, write, monkeypatch):
    path = write("small.toml", write_spec(SIMULATED))
    with started("worker") as worker:
        monkeypatch.setenv("FRAMETIE_USER", "galina")
        queued = cli("solve", path, "--queue", "--wait", "--json")
    assert worker.returncode == 0
    assert queued["provenance"]["run_by"] == "galina"
    assert queued["parameters"] == cli("solve", path, "--json")["parameters"]
    (listed,) = cli("jobs", "list", "--json")["jobs"]
    assert (listed["state"], listed["run"]) == ("done", queued["run"])
    assert "already ended" in cli("jobs", "cancel", listed["job"], status=1).err


def test_a_killed_workers_job_is_tried_again_and_stored_once(db, cli):
    kill_a_worker_at_work(db, job_id := ask(db))
    assert look(db, job_id).state == "queued"
    assert queue.NO_WORKER in cli("jobs", "list").out
    with started("worker"):
        eventually(lambda: look(db, job_id).state == "done")
    run_job(db.engine, job_id)  # delivered once more
    assert (look(db, job_id).attempts, rows(db, run)) == (2, 1)


def test_a_job_that_keeps_killing_workers_fails(db, cli):
    job_id = ask(db)
    with db.engine.begin() as connection:
        connection.execute(update(job).values(attempts=queue.MOST_ATTEMPTS - 1))
    kill_a_worker_at_work(db, job_id)
    assert look(db, job_id).state == "failed"
    assert "died 3 times" in look(db, job_id).message


def test_a_stopped_worker_gives_its_job_back(db):
    run_job(db.engine, job_id := ask(db), stopping=lambda: True)
    assert (look(db, job_id).state, look(db, job_id).attempts) == ("queued", 0)


def test_cancelling_a_queued_job(db, cli):
    job_id = ask(db)
    assert cli("jobs", "cancel", job_id, "--json")["state"] == "cancelled"
    run_job(db.engine, job_id)
    assert (look(db, job_id).attempts, rows(db, run)) == (0, 0)
    assert "no job" in cli("jobs", "cancel", 10**30, status=1).err


@pytest.mark.parametrize("step", ["estimate", "store_run"])
def test_cancelling_a_running_job_leaves_nothing(db, cli, monkeypatch, step):
    job_id, original = ask(db), getattr(solving, step)

    def cancel_first(*arguments):
        assert look(db, job_id).state == "running"
        cli("jobs", "cancel", job_id)
        return original(*arguments)

    monkeypatch.setattr(solving, step, cancel_first)
    run_job(db.engine, job_id)
    assert (look(db, job_id).state, rows(db, run), rows(db, snapshot)) == ("cancelled", 0, 0)


def test_a_fault_in_the_input_fails_with_its_message(db):
    run_job(db.engine, job_id := ask(db, load_spec("batrakov/table6-3")))
    assert look(db, job_id).state == "failed"
    assert "holds no observation to fit" in look(db, job_id).message


def test_a_rule_file_is_read_before_queueing(connection, cli, write):
    path = write("mine.toml", "[noise]", 'errors = "rules"', 'rules = "errors.toml"')
    assert "errors.toml" in cli("solve", path, "--queue", status=1).err
    write("errors.toml", "rules = [{ sigma_mas = 123 }]")
    cli("solve", path, "--queue")
    assert connection.scalars(select(job.c.spec)).one()["noise"]["rules"][0]["sigma_mas"] == 123


def test_a_job_and_its_delivery_are_one_transaction(connection):
    queue.enqueue(connection, SIMULATED)
    connection.rollback()
    assert connection.scalar(text("SELECT count(*) FROM procrastinate_jobs")) == 0


def test_a_plain_solve_does_not_import_procrastinate(db, write):
    program = (
        "import sys; from frametie.cli.main import app; app(standalone_mode=False);"
        "assert 'procrastinate' not in sys.modules"
    )
    path = write("small.toml", write_spec(SIMULATED))
    subprocess.run([sys.executable, "-c", program, "solve", path, "--db", db.url], check=True)


def test_written_specs_read_back_the_same():
    awkward = SIMULATED.replace(description='= [\n    "σ",\n]', compare_with=["a,\n    b", ", "])
    for spec in (awkward, *map(load_spec, presets())):
        spec = spec.replace(noise=spec.noise.with_rules())
        assert read_typed_spec(write_spec(spec)) == spec
