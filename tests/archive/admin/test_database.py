"""Opening a database, and COPY."""

import socket
import traceback
from datetime import datetime

import platformdirs
import pytest
from sqlalchemy import ARRAY, REAL, Column, DateTime, Double, MetaData, Table, Text, select, text
from sqlalchemy.dialects.postgresql import JSONB

from archive.admin.database import engine_for, open_database
from archive.base.errors import FrametieError
from archive.db.bulk import copy_rows
from archive.schema import metadata
from solver.runs.store.records import get_run


def test_the_default_is_the_setting_and_then_the_data_folder(db, monkeypatch, tmp_path):
    monkeypatch.setenv("FRAMETIE_DB", db.url)
    with open_database(None) as database:
        assert database.url == db.url
    monkeypatch.delenv("FRAMETIE_DB")
    monkeypatch.setattr(platformdirs, "user_data_dir", lambda name: tmp_path / name)
    open_database(None).close()
    assert (tmp_path / "frametie" / "postgresql" / "data").is_dir()
    assert not (tmp_path / "frametie" / "postgresql" / "data" / "postmaster.pid").exists()


@pytest.mark.parametrize("scheme", ["postgres", "postgresql+psycopg"])
def test_other_spellings_of_the_scheme(db, scheme):
    url = db.url.replace("postgresql://postgres@", f"{scheme}://postgres:secret@")
    with open_database(url) as database, database.engine.connect() as connection:
        assert connection.scalar(text("SHOW timezone")) == "UTC"
        assert "secret" not in repr(database)


def test_a_failure_to_connect_never_shows_the_password():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"postgresql://me:hush@127.0.0.1:{deaf.getsockname()[1]}/archive?connect_timeout=2"
        with pytest.raises(FrametieError, match="Cannot connect to the database") as failure:
            open_database(url)
    assert "hush" not in "".join(traceback.format_exception(failure.value))


@pytest.mark.parametrize(
    "start",
    ["postgresql://me:a@hush", "postgresql://me:a/hush", "postgres://me:%hush", "mysql://me:hush"],
)
def test_a_malformed_url_is_not_quoted(start):
    with pytest.raises(FrametieError, match="not of the form postgresql://") as failure:
        engine_for(f"{start}@127.0.0.1/archive")
    assert "hush" not in "".join(traceback.format_exception(failure.value))


@pytest.fixture
def sample(db):
    table = Table(
        "sample",
        MetaData(),
        Column("tt", DateTime),
        Column("order", Text),
        Column("angle", REAL),
        Column("row", ARRAY(Double)),
        Column("spare", JSONB),
    )
    table.create(db.engine)
    return table


def test_copy_keeps_values_and_nulls(db, sample):
    rows = [(datetime(1801, 1, 1, 1, 2, 3, 4), "ε\t", 0.5, [0.1, 2.0], {"a": 1}), (None,) * 5]
    with db.engine.connect() as connection:
        assert copy_rows(connection, sample, sample.c.keys(), iter(rows)) == 2
        connection.commit()
    with db.engine.connect() as connection:
        assert connection.execute(select(sample)).all() == rows


def test_copy_takes_a_timestamp_as_microseconds(db, sample):
    with db.engine.begin() as connection:
        copy_rows(connection, sample, ["tt"], [(-1,)], types={"tt": "bigint"})
        assert connection.scalar(select(sample.c.tt)) == datetime(1999, 12, 31, 23, 59, 59, 999999)


def test_a_failing_reader_leaves_no_rows(db, sample):
    def rows():
        yield from [(1.0,)] * 10_000
        raise FrametieError("a bad line")

    with pytest.raises(FrametieError, match="a bad line"), db.engine.begin() as connection:
        copy_rows(connection, sample, ["angle"], rows())
    with db.engine.connect() as connection:
        assert connection.execute(select(sample)).all() == []


def test_copy_knows_the_type_of_every_column_of_the_schema(db):
    with db.engine.begin() as connection:
        for table in metadata.tables.values():
            if table.name != "residual":  # which is filled through its partitions
                assert copy_rows(connection, table, table.c.keys(), []) == 0


def test_a_servers_own_styles_do_not_reach_us(db):
    with db.engine.begin() as connection:
        name = connection.exec_driver_sql("SELECT current_database()").scalar_one()
        connection.exec_driver_sql(f"ALTER DATABASE {name} SET DateStyle = German")
        connection.exec_driver_sql(f"ALTER DATABASE {name} SET extra_float_digits = -5")
    with open_database(db.url) as again, again.engine.connect() as connection:
        third, now = connection.exec_driver_sql("SELECT 1 / 3::float8, now()").one()
    assert third == 1 / 3
    assert now.year > 2000


@pytest.mark.parametrize("name", ["a\0b", "a\udc80"])
def test_a_name_that_no_database_can_hold(connection, name):
    with pytest.raises(FrametieError, match="NUL character"):
        get_run(connection, name)
