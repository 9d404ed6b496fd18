import gzip

import pytest
from sqlalchemy import func, select

from archive.base.errors import BadFileError, FrametieError
from archive.base.selection import Query
from archive.db.sources import source_content
from archive.ingest import record_store
from archive.ingest.loading import ingest_file
from archive.query.conditions import query_condition
from archive.reference.bodies import register, resolve
from archive.schema.observations import observation
from archive.schema.sources import source
from tests.samples import obs80


def count(connection, table):
    return connection.scalar(select(func.count()).select_from(table))


def test_a_file_is_kept_whole_and_each_row_points_to_its_line(connection, write):
    path = write("a.obs", obs80(), "", obs80(body="00004"))
    ingested = ingest_file(connection, path)
    assert ingested.counts == {"observations": (2, 2), "blank": (1, 1)}
    assert b"".join(source_content(connection, ingested.source_id)) == path.read_bytes()
    rows = connection.execute(select(observation).order_by(observation.c.line)).all()
    assert [(row.line, row.designation) for row in rows] == [(1, "1"), (3, "4")]
    assert str(rows[0].tt) == "1975-03-04 21:00:46.184000"  # TAI − UTC was 14 s


def test_loading_again_changes_nothing_even_gzipped(connection, write, tmp_path):
    path = write("a.obs", obs80())
    first = ingest_file(connection, path)
    (packed := tmp_path / "b.gz").write_bytes(gzip.compress(path.read_bytes()))
    again = ingest_file(connection, packed)
    assert (again.new, again.source_id, count(connection, observation)) == (
        False,
        first.source_id,
        1,
    )


def test_bad_lines_are_all_named_and_nothing_is_loaded(db, write, monkeypatch):
    monkeypatch.setattr(record_store, "CHUNK_RECORDS", 1)  # good lines are copied before the bad
    path = write(
        "a.obs",
        obs80(),
        obs80(),
        obs80(dec="+95 00 00.0"),
        obs80(station="ZZZ"),
        obs80(station="C51"),
    )
    with db.engine.connect() as connection:
        sources = count(connection, source)
        with pytest.raises(BadFileError) as refused, db.engine.begin() as writing:
            ingest_file(writing, path)
        assert (count(connection, observation), count(connection, source)) == (0, sources)
    assert [problem.line for problem in refused.value.problems] == [3, 4, 5]
    assert f"{path}, line 4: there is no station 'ZZZ'" in str(refused.value)
    assert "line 5: station C51 has no fixed place" in str(refused.value)


def test_number_name_and_provisional_designation_are_one_body(connection):
    assert set(resolve(connection, ["433", "Eros", "EROS", "A898 PA"]).values()) == {"433"}
    register(connection, [("2002 CX17",), ("1999 AB",)])
    assert register(connection, [("119839", "2002 CX17"), ("1999 AB", "2002 CX17")]) == {}
    assert set(resolve(connection, ["119839", "2002 CX17", "1999 AB"]).values()) == {"119839"}
    assert "(433) and (119839)" in register(connection, [("433", "1999 AB")])["433", "1999 AB"]


@pytest.mark.parametrize(
    ("query", "lines"),
    [
        ({}, [1, 2, 3]),
        ({"bodies": ["Ceres"]}, [1, 2]),
        ({"stations": [89], "until": 1975}, [1]),
        ({"since": "1975-12-31", "until": "1975-12-31"}, [2]),
        ({"catalogues": ["ppm"]}, [3]),
        ({"exclude": [{"catalogues": ["PPM"]}]}, [1, 2]),
        ({"any_of": [{"bodies": [4]}, {"stations": ["024"]}]}, [2, 3]),
        ({"sources": ["a.obs"], "techniques": ["photographic"]}, [3]),
        ({"simulated": "only"}, []),
    ],
)
def test_queries(connection, write, query, lines):
    second = obs80(date="1975 12 31.99000", station="024")
    third = obs80(body="00004", date="1976 01 01.00000", note="P", catalogue="p")
    ingest_file(connection, write("a.obs", obs80(), second, third))
    selected = select(observation.c.line).where(query_condition(connection, Query(**query)))
    assert sorted(connection.scalars(selected)) == lines


@pytest.mark.parametrize(
    "query", [{"bodies": ["Cerse"]}, {"stations": ["0899"]}, {"sources": ["b.obs"]}]
)
def test_a_misspelt_name_is_an_error_and_not_an_empty_result(connection, query):
    with pytest.raises(FrametieError, match=next(iter(query.values()))[0]):
        query_condition(connection, Query(**query))
