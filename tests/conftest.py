"""Fixtures for every test: the real data, and archives on a real PostgreSQL."""

import itertools
import os
from contextlib import ExitStack
from pathlib import Path

import psycopg
import pytest

from archive.database import open_database
from archive.embedded import EmbeddedServer

os.environ["FRAMETIE_OFFLINE"] = "1"


@pytest.fixture(scope="session")
def data():
    """The folder of real observations, which may not be copied into the project."""
    folder = os.environ.get("FRAMETIE_DATA")
    if folder and (Path(folder) / "hipparcos").is_dir():
        return Path(folder).resolve()
    reason = "needs the real data: set FRAMETIE_DATA"
    if os.environ.get("FRAMETIE_REQUIRE_DATA"):
        pytest.fail(reason)
    pytest.skip(reason)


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
