"""A lost connection, a full disk and a closed pipe end without a traceback."""

import errno
import os
import subprocess
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import text
from streamlit.testing.v1 import AppTest

import frametie
from archive.base.errors import FrametieError
from archive.db.bulk import copy_rows
from archive.schema.reference import designation
from tests.dashboard.pages import text_of
from tests.jobs import FRAMETIE
from tests.samples import obs80


def end_session(server, connection):
    pid = connection.scalar(text("SELECT pg_backend_pid()"))
    with psycopg.connect(server.url()) as other:
        other.execute("SELECT pg_terminate_backend(%s, 10000)", [pid])


@pytest.mark.parametrize(
    "use",
    [
        lambda connection: connection.execute(text("SELECT 1")),
        lambda connection: copy_rows(connection, designation, ["designation"], [["x"]]),
    ],
)
def test_a_lost_connection_is_named_and_the_next_one_works(db, server, use):
    with pytest.raises(FrametieError, match="was lost"), db.engine.begin() as connection:  # noqa: PT012
        end_session(server, connection)
        use(connection)
    with db.engine.connect() as connection:
        assert connection.scalar(text("SELECT 1")) == 1


@pytest.mark.parametrize("table", ["source", "source_count"])  # by INSERT, and by COPY
def test_a_full_disk_on_the_server(db, cli, write, table):
    """A trigger raises what PostgreSQL does when it cannot extend a file."""
    with db.engine.begin() as connection:
        connection.exec_driver_sql(
            "CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql"
            " AS $$ BEGIN RAISE disk_full; END $$;"
            f"CREATE TRIGGER no_space AFTER INSERT ON {table} EXECUTE FUNCTION no_space()"
        )
    path = write("a.obs", obs80())
    assert "disk is full" in cli("ingest", path, status=1).err
    with frametie.Archive(db.url) as archive:
        with pytest.raises(FrametieError, match="disk is full"):
            archive.ingest(path)
        assert not len(archive.observations())


def test_a_full_disk_under_the_api(db, write, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("archive.ingest.loading.add_source", no_space)
    with frametie.Archive(db.url) as archive, pytest.raises(FrametieError, match="No space left"):
        archive.ingest(write("a.obs", obs80()))


def test_an_output_that_is_no_plain_file_is_not_replaced(cli, write, tmp_path, monkeypatch):
    export = ("observations", "--format", "csv", "-o")
    monkeypatch.chdir(tmp_path)
    assert "Cannot write .: Is a directory" in cli(*export, ".", status=1).err

    Path("link").symlink_to(target := write("target", "old"))
    cli(*export, "link")
    assert "jd_tt" in target.read_text()

    os.mkfifo("pipe")
    with os.fdopen(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        cli(*export, "pipe")
        assert pipe.read() == target.read_text()


def presets_into(output):
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    command = [FRAMETIE, "presets", "simulated/demo"]
    ended = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, env=buffered)
    return ended.returncode, ended.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux")
def test_a_full_disk_under_the_output():
    with Path("/dev/full").open("w") as full:
        assert presets_into(full) == (1, "Error: [Errno 28] No space left on device\n")


def test_a_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        assert presets_into(pipe) == (1, "")


def test_a_full_disk_under_the_dashboard():
    script = (
        "from dashboard.widgets import errors_as_messages\n"
        f"with errors_as_messages(): raise OSError({errno.ENOSPC}, '')"
    )
    assert "is full" in text_of(AppTest.from_string(script, default_timeout=120).run())
