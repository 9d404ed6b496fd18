"""Fixtures for every test: the real data, and archives on a real PostgreSQL."""

import itertools
import json
import os
from contextlib import ExitStack

import psycopg
import pytest

from archive.admin.database import open_database
from archive.db.embedded import EmbeddedServer
from archive.ingest.loading import ingest_file
from frametie import Archive
from frametie.cli.main import main
from tests.real_data import CACHE, RealData, require_the_known_edition, what_was_skipped
from tests.samples import REAL_FILES
from tests.scans import practice, practice_db  # noqa: F401
from tests.services import services  # noqa: F401

os.environ["FRAMETIE_OFFLINE"] = "1"


def pytest_configure(config):
    config.addinivalue_line("markers", "any_edition: it holds for any download of the MPC's data")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if "real" in item.fixturenames and not item.get_closest_marker("any_edition"):
        require_the_known_edition()


def pytest_unconfigure(config):
    if terminal := config.pluginmanager.get_plugin("terminalreporter"):
        for line in what_was_skipped(terminal.stats.get("skipped", [])):
            terminal.write_line(line, yellow=True, bold=True)


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    """The real observations, which may not be copied into the project."""
    return RealData(tmp_path_factory.mktemp("fetched"))


@pytest.fixture(scope="session", autouse=True)
def away_from_home(tmp_path_factory):
    """No test, nor any command that it runs, reaches the user's own database or downloads."""
    folder = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FRAMETIE_DB", str(folder / "database"))
        patch.setenv("FRAMETIE_CACHE", str(folder / "cache"))
        yield


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """This test process's PostgreSQL."""
    with EmbeddedServer(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture(scope="session")
def new_url(server):
    """Call it for the URL of a new database: an empty one, or a copy of `template`."""
    names = (f"test_{number}" for number in itertools.count())

    def create(template="template0", name=None):
        name = name or next(names)
        with psycopg.connect(server.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return server.url(name)

    return create


@pytest.fixture(scope="session")
def new_database(new_url):
    """Call it for a Database as a first command leaves it. For fixtures of a wider scope."""
    open_database(new_url(name="fresh")).close()
    with ExitStack() as opened:
        yield lambda: opened.enter_context(open_database(new_url("fresh")))


@pytest.fixture
def db(new_database, server):
    """A Database of this test's own."""
    with new_database() as database:
        with database.engine.connect() as connection:
            name = connection.exec_driver_sql("SELECT current_database()").scalar_one()
        yield database
    with psycopg.connect(server.url(), autocommit=True) as connection:
        connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def connection(db):
    with db.engine.connect() as connection:
        yield connection


@pytest.fixture
def archive(db):
    """The Python API, on this test's `db`."""
    with Archive(db.url) as archive:
        yield archive


@pytest.fixture
def write(tmp_path):
    """Call it with a name and some lines for the path of a new file."""

    def write(name, *lines):
        path = tmp_path / name
        path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def real(data, new_database):
    """An archive with the Hipparcos abscissae and the ground-based files of 1, 2 and 4.

    Tests share it: they may add runs to it, and nothing else.
    """
    paths, database = list(map(data.any_edition, REAL_FILES)), new_database()
    for path in paths:
        with database.engine.begin() as connection:
            ingest_file(connection, path, keep_bad=path.parent == CACHE)  # as `fetch` loads it
    return database


@pytest.fixture
def cli(db, capsys, monkeypatch):
    """Call it with a command's arguments to run that command on `db`."""
    monkeypatch.setenv("FRAMETIE_DB", db.url)

    def run(*arguments, status=0):
        monkeypatch.setattr("sys.argv", ["frametie", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return json.loads(printed.out) if "--json" in arguments else printed

    return run
