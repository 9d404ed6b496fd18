"""The database itself keeps what is stored, even from its superuser's plain SQL."""

import pytest
from sqlalchemy import func, select

from archive.base.errors import FrametieError
from archive.schema import metadata
from archive.schema.runs import snapshot
from solver.runs.solve import solve
from solver.runs.store.deleting import delete_runs
from tests.jobs import SIMULATED

RUN_PARTS = [name for name in metadata.tables if name.startswith(("run_", "residual"))]
KEPT = ["observation", "source", "source_piece", "orbit", "station", "snapshot_body", *RUN_PARTS]
EMPTY_HERE = ("run_noise", "run_count", "residual_summary")
FORBIDDEN = [
    *(f"TRUNCATE {table} CASCADE" for table in [*KEPT, "run", "snapshot", "residual_1"]),
    *(f"DELETE FROM {table}" for table in [*KEPT, "residual_1"] if table not in EMPTY_HERE),
    "UPDATE observation SET mag = 1",
    "UPDATE source SET simulated = NOT simulated",
    "UPDATE source_piece SET deflated = ''",
    "UPDATE orbit SET diameter_km = 1",
    "UPDATE station SET rho_cos_phi = 1",
    "UPDATE ephemeris SET sha256 = ''",
    "UPDATE snapshot SET sha256 = ''",
    "UPDATE snapshot_body SET observation_ids = '{}'",
    "UPDATE run SET run_by = 'someone'",
    "UPDATE run SET run_by = run_by; UPDATE run SET sigma0_mas = 0",
    "UPDATE run_parameter SET value = 0",
    "UPDATE residual SET rejected = true",
    "UPDATE residual_1 SET rejected = true",
    "INSERT INTO residual SELECT * FROM residual",
    "INSERT INTO residual_1 SELECT * FROM residual",
    "INSERT INTO run_noise VALUES (1, 0, '', 0, 0)",
    "INSERT INTO residual_summary VALUES (1, 'new', '')",
    "INSERT INTO snapshot_separation SELECT id, 1, 2, '1', '2', 1 FROM snapshot",
    "INSERT INTO source_piece VALUES (1, 99, '')",
    "SELECT begin_residuals(2)",
    "SELECT finish_residuals(1)",
]
NEW_SNAPSHOT = "INSERT INTO snapshot (sha256, simulated, warnings) VALUES ('', false, '{}')"


@pytest.fixture(scope="module")
def solved(new_database):
    database = new_database()
    solve(database.engine, SIMULATED)
    return database


@pytest.mark.parametrize("statement", FORBIDDEN)
def test_what_is_refused(solved, statement):
    with solved.engine.connect() as connection, pytest.raises(FrametieError, match="unchanged"):
        connection.exec_driver_sql(statement)


def test_a_row_is_open_only_to_the_transaction_that_made_it(db, connection):
    connection.execute(select(func.pg_current_xact_id()))
    with connection.begin_nested():
        connection.exec_driver_sql(NEW_SNAPSHOT)
    with db.engine.begin() as later:
        later.exec_driver_sql(NEW_SNAPSHOT)
    assert connection.exec_driver_sql("UPDATE snapshot SET sha256 = 'a' WHERE id = 1").rowcount
    with pytest.raises(FrametieError, match="UPDATE on snapshot"):
        connection.exec_driver_sql("UPDATE snapshot SET sha256 = 'a' WHERE id = 2")


def test_a_whole_run_can_be_deleted(db, connection):
    delete_runs(db.engine, [solve(db.engine, SIMULATED)])
    for table in (snapshot, *(metadata.tables[name] for name in RUN_PARTS)):
        assert not connection.scalar(select(func.count()).select_from(table))
