"""A disk that really fills under the server: a small tmpfs. The observations are invented."""

import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from archive.admin.database import open_database
from frametie import Archive, FrametieError, Spec
from solver.spec.text import write_spec
from tests.jobs import FRAMETIE, PATIENCE_S, SIMULATED
from tests.plain_sql import ask
from tests.samples import obs80

MIB = 2**20
LOG_FILE_BYTES = 16 * MIB  # of PostgreSQL's write-ahead log
LINES = 3000
# What must not change. A solve that fails may leave its simulated observations and its snapshot.
KEPT = {
    "observation": "source_id = (SELECT id FROM source WHERE name = 'first.obs')",
    "run": "true",
    "run_parameter": "true",
    "residual": "true",
}


@pytest.fixture
def disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=192m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture
def frametie(disk):
    def run(*arguments, status=0):
        command = [FRAMETIE, *arguments, "--db", disk / "archive"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
        assert "Traceback" not in done.stderr
        assert done.returncode == status, done.stderr
        return done.stderr if status else done.stdout

    return run


def fill(disk, free_bytes=0):
    with (disk / "ballast").open("wb") as ballast:
        os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(disk).free - free_bytes)


def use_up_the_log(url):
    """Write to within a few pages of the end of the last file that the log has."""
    last_file = "SELECT max(name) FROM pg_ls_waldir()"
    while ask(url, "SELECT pg_walfile_name(pg_current_wal_insert_lsn())") != ask(url, last_file):
        ask(url, "SELECT pg_logical_emit_message(true, '', ''), pg_switch_wal()")
    (used,) = ask(
        url, "SELECT file_offset FROM pg_walfile_name_offset(pg_current_wal_insert_lsn())"
    )
    room = int((LOG_FILE_BYTES - used) * 0.997) - 16_000  # each page has a header
    ask(url, f"SELECT pg_logical_emit_message(true, '', repeat('x', {room}))")


def contents(url):
    return {
        table: ask(url, f"SELECT t::text FROM {table} t WHERE {condition} ORDER BY 1")
        for table, condition in KEPT.items()
    }


@pytest.mark.parametrize("lacking", ["room for tables", "room for the log", "room to start"])
def test_a_load_and_a_solve_lose_nothing(disk, frametie, write, lacking):
    spec = write("small.toml", write_spec(SIMULATED))
    lines = write("more.obs", *(obs80(f"{body:05}") for body in range(2, 2 + LINES)))
    frametie("ingest", write("first.obs", obs80()))
    frametie("solve", spec)

    for command, table, gain in [("ingest", "observation", LINES), ("solve", "run", 1)]:
        command = (command, lines if command == "ingest" else spec)
        with ExitStack() as running:
            url = running.enter_context(open_database(disk / "archive")).url
            before, (count,) = contents(url), ask(url, f"SELECT count(*) FROM {table}")
            if lacking == "room for the log":
                use_up_the_log(url)
            if lacking == "room to start":
                running.close()
                # A start replaces this log, which would free its room.
                (disk / "archive/postgresql/previous.log").unlink()
            fill(disk, 8 * MIB if lacking == "room for the log" else 0)
            assert "disk is full" in frametie(*command, status=1)
            (disk / "ballast").unlink()

            with open_database(disk / "archive"):
                assert all(before.values())
                assert contents(url) == before
                assert ask(url, f"SELECT count(*) FROM {table}") == [count]
                frametie(*command)
                assert ask(url, f"SELECT count(*) FROM {table}") == [count + gain]
    frametie("db", "check")


def test_it_fills_as_a_run_is_being_stored_and_under_a_worker(disk):
    def at_the_last_step(message, _):
        if message == "Storing the run" and not (disk / "ballast").exists():
            fill(disk)

    with Archive(disk / "archive") as archive:
        first = archive.solve(Spec(SIMULATED))
        with pytest.raises(FrametieError, match="disk is full"):
            archive.solve(Spec(SIMULATED), progress=at_the_last_step)
        (disk / "ballast").unlink()

        archive.jobs.submit(Spec(SIMULATED))
        fill(disk)
        (job,) = archive.jobs.work(until_idle=True)
        assert (job.state, "disk is full" in job.message) == ("failed", True)
        (disk / "ballast").unlink()

        second = archive.solve(Spec(SIMULATED))
        assert (second.version, second.parameters) == (2, first.parameters)
