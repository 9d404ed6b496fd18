"""The queue: every job ends in one run or in a message, whatever becomes of its worker."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from alembic.command import upgrade
from sqlalchemy import func, insert, select, text, update

from archive.admin.database import engine_for
from archive.db.migrate import alembic_config
from archive.schema.jobs import job
from archive.schema.runs import run, snapshot
from frametie import Archive, FrametieError
from solver.runs import solve as solving
from solver.runs.jobs import queue, worker
from solver.runs.jobs.worker import run_job
from solver.spec.definition import load_spec, presets
from solver.spec.text import read_typed_spec, write_spec
from tests.jobs import PATIENCE_S, SIMULATED, eventually, started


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
    with storing_held_up(db), started("worker") as process:
        eventually(lambda: look(db, job_id).message == "Storing the run")
        process.kill()
        eventually(lambda: look(db, job_id).state != "running")


def test_jobs_that_schema_0006_held_are_still_run(new_url):
    engine = engine_for(url := new_url())
    with engine.begin() as connection:
        upgrade(alembic_config(connection), "0006")
        for state in ("queued", "running"):
            spec = SIMULATED.model_dump(mode="json")
            connection.execute(insert(job).values(spec=spec, state=state, asked_by="galina"))
        connection.exec_driver_sql(
            "INSERT INTO procrastinate_jobs (queue_name, task_name, args)"
            """ VALUES ('default', 'frametie.solve', '{"job_id": 1}')"""
        )
    with Archive(url) as archive:
        assert [each.state for each in archive.jobs.work(until_idle=True)] == ["done", "done"]
    with engine.connect() as connection:
        for catalog, name in {"class": "relname", "proc": "proname", "type": "typname"}.items():
            left = f"SELECT {name} FROM pg_{catalog} WHERE {name} ~ 'procrastinate'"
            assert not connection.scalars(text(left)).all()
    engine.dispose()


def test_waiting_reports_what_a_plain_solve_does(cli, write, monkeypatch):
    path = write("small.toml", write_spec(SIMULATED))
    with started("worker") as process:
        monkeypatch.setenv("FRAMETIE_USER", "galina")
        queued = cli("solve", path, "--queue", "--wait", "--json")
    assert process.returncode == 0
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


def test_a_job_that_is_rolled_back_is_never_run(connection, archive):
    queue.enqueue(connection, SIMULATED)
    assert archive.jobs.work(until_idle=True) == []
    connection.rollback()
    assert archive.jobs.work(until_idle=True) == []


def test_idle_workers_are_woken_and_share_the_jobs(db, archive, monkeypatch):
    monkeypatch.setattr(worker, "SWEEP_S", 3600)
    stop = threading.Event()
    with ThreadPoolExecutor() as pool:
        working = [pool.submit(archive.jobs.work, stop=stop) for _ in range(2)]
        try:
            eventually(lambda: archive.jobs.workers() == 2)
            asked = [ask(db) for _ in range(3)]
            eventually(lambda: all(look(db, each).state == "done" for each in asked))
        finally:
            stop.set()
    assert sorted(done.id for each in working for done in each.result()) == asked
    assert ([look(db, each).attempts for each in asked], rows(db, run)) == ([1, 1, 1], 3)


def test_a_signal_gives_the_job_back_and_leaves_the_handlers(db, archive, monkeypatch):
    original, usual = solving.estimate, signal.getsignal(signal.SIGINT)

    def interrupt_first(*arguments):
        signal.raise_signal(signal.SIGINT)
        return original(*arguments)

    monkeypatch.setattr(solving, "estimate", interrupt_first)
    ask(db)
    assert [(each.state, each.attempts) for each in archive.jobs.work()] == [("queued", 0)]
    assert signal.getsignal(signal.SIGINT) is usual


def test_a_worker_that_loses_its_connection_says_so(archive, connection):
    stop = threading.Event()
    with ThreadPoolExecutor() as pool:
        working = pool.submit(archive.jobs.work, stop=stop)
        try:
            eventually(archive.jobs.workers)
            connection.exec_driver_sql(
                "SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_database d ON d.oid ="
                f" database WHERE datname = current_database() AND classid = {queue.JOB_LOCKS}"
            )
            with pytest.raises(FrametieError, match="lost its connection"):
                working.result(PATIENCE_S)
        finally:
            stop.set()


def test_written_specs_read_back_the_same():
    awkward = SIMULATED.replace(description='= [\n    "σ",\n]', compare_with=["a,\n    b", ", "])
    for spec in (awkward, *map(load_spec, presets())):
        spec = spec.replace(noise=spec.noise.with_rules())
        assert read_typed_spec(write_spec(spec)) == spec
