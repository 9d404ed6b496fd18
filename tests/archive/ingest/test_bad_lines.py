import io
from dataclasses import replace
from pathlib import Path

import pytest
from sqlalchemy import func, insert, select

from archive.base.errors import FrametieError
from archive.base.record import SIMULATED, Record, Skipped
from archive.base.selection import Query
from archive.curation.curator import Curator
from archive.db.sources import source_lines
from archive.ingest.loading import ingest_reading
from archive.ingest.record_store import store_records
from archive.schema.observations import observation
from archive.schema.reference import station
from tests.samples import obs80

RECORD = Record(1, "1", "089", "ccd", "", "UTC", 50000, 0.0, 10.0, 20.0)
LINES = ("COD 089", obs80(), obs80(dec="+95 00 00.0"), obs80(station="ZZZ"))


def load(connection, *items, content=b"one\ntwo\nthree\n"):
    return ingest_reading(
        connection, io.BytesIO(content), Path("a"), "test", iter(items), keep_bad=True
    )


def test_a_dry_run_reports_everything_and_stores_nothing(cli, write):
    before = cli("sources", "--json")
    path = write("a.obs", obs80(), obs80(), *[obs80(station="ZZZ")] * 30)
    (report,) = cli("ingest", path, "--dry-run", "--json", status=1)["loaded"]
    assert (report["source"], report["duplicates"]) == (None, 1)
    assert [problem["line"] for problem in report["problems"]] == list(range(3, 33))
    assert report["counts"]["bad"] == {"records": 30, "lines": 30}
    assert cli("ingest", path, "--dry-run", "--keep-bad").out.count("no station 'ZZZ'") == 30
    assert cli("sources", "--json") == before


def test_kept_lines_can_be_seen_written_out_and_retried(cli, db, write, tmp_path):
    path = write("a.obs", *LINES)
    assert "1 observation from 4 lines of obs80 (2 bad, 1 header)" in (
        cli("ingest", path, "--keep-bad").out
    )
    assert f"line 4: there is no station 'ZZZ'\n    {LINES[3]}" in cli("sources", "a.obs").out

    cli("sources", "a.obs", "--original", tmp_path / "all", "--bad-lines", tmp_path / "bad")
    assert (tmp_path / "all").read_bytes() == path.read_bytes()
    assert (tmp_path / "bad").read_text().splitlines() == [LINES[0], *LINES[2:]]
    assert "exists" in cli("sources", "a.obs", "--original", tmp_path / "bad", status=1).err

    place = {"east_longitude_deg": 1, "rho_cos_phi": 1, "rho_sin_phi": 0}
    with db.engine.begin() as connection:
        connection.execute(insert(station).values(code="ZZZ", name="", added_by="", **place))
    for recovered in (1, 0):
        report = cli("sources", "a.obs", "--retry", "--json")
        assert (report["recovered"], [p["line"] for p in report["problems"]]) == (recovered, [3])
        lines = {what: count["lines"] for what, count in report["counts"].items()}
        assert lines == {"observations": 2, "bad": 1, "header": 1}


def test_other_options_are_refused_until_the_file_is_withdrawn(cli, db, write):
    path = write("a.obs", obs80())
    cli("ingest", path)
    assert "nothing changed" in cli("ingest", path, "--format", "obs80").out
    refusal = cli("ingest", path, "--encoding", "cp1251", status=1).err
    assert "--encoding was not given, and is cp1251" in refusal
    with db.engine.begin() as connection:
        Curator(connection, "misread").withdraw(Query(sources=["a.obs"]))
    assert cli("ingest", path, "--encoding", "cp1251", "--json")["loaded"][0]["new"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seconds": 86400.5}, "1995-10-10 has no second 86400.5 in UTC"),
        ({"dec_deg": 91.0}, "beyond the pole"),
        ({"ra_deg": float("nan")}, "outside 0° to 360°"),
        ({"kind": "abscissa"}, "needs a scan angle"),
        ({"transit_id": 2**70}, "out of range"),
        ({"band": "\0"}, "cannot be stored"),
        ({"spare": {"seeing": float("nan")}}, "cannot be stored"),
        ({"station": "C51", "observer_x_km": 1.0}, "no fixed place"),
        ({"aliases": ("2",)}, "one body of (1) and (2)"),
    ],
)
def test_a_value_that_cannot_be_stored_is_a_problem_of_its_line(connection, change, cause):
    loaded = load(connection, RECORD, replace(RECORD, line=2, **change), replace(RECORD, line=3))
    (problem,) = loaded.problems
    assert (problem.line, problem.text, loaded.observations) == (2, "two", 2)
    assert cause in problem.cause
    assert sorted(connection.scalars(select(observation.c.line))) == [1, 3]
    assert connection.scalar(select(func.current_setting("session_replication_role"))) == "origin"


def test_a_file_can_label_itself_as_simulated(connection):
    loaded = load(connection, RECORD, RECORD, Skipped(SIMULATED))
    assert (loaded.simulated, loaded.duplicates) == (True, 0)


def test_records_are_added_to_a_source_all_or_none(connection):
    source_id = load(connection, RECORD).source_id
    ids = store_records(connection, source_id, [replace(RECORD, mag=mag) for mag in (9.0, 8.0)])
    magnitudes = dict(connection.execute(select(observation.c.id, observation.c.mag)).all())
    assert [magnitudes[id] for id in ids] == [9, 8]
    with pytest.raises(FrametieError, match="no station"):
        store_records(connection, source_id, [RECORD, replace(RECORD, station="ZZZ")])
    assert connection.scalar(select(func.count()).select_from(observation)) == 3


def test_stored_lines_are_decoded(connection):
    source_id = load(connection, content="один\r\nдва\r\nтри".encode("utf-16")).source_id
    assert source_lines(connection, source_id, 2, 2) == ["два", "три"]
