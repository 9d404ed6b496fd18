"""Freezing and storing through many connections, which must still give one instant and one run."""

import pytest
from sqlalchemy import func, select, text
from sqlalchemy.exc import DBAPIError

from archive.admin.database import engine_for
from archive.base.errors import FrametieError
from archive.schema.runs import residual, run, snapshot_body
from solver.runs.execute import batches
from solver.runs.prepare import frozen_bodies, snapshot
from solver.runs.solve import solve
from solver.runs.store.integrity import run_faults
from solver.runs.store.staging import Stage, drop_staged
from solver.spec.definition import load_spec

SPEC = load_spec("simulated/demo")


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_OBSERVATIONS", 400)


def tables(db):
    with db.engine.connect() as connection:
        query = text("SELECT tablename FROM pg_tables WHERE tablename ~ '^residual_[0-9]'")
        return sorted(connection.scalars(query))


def faults(db):
    with db.engine.connect() as connection:
        return list(run_faults(connection))


def test_parts_are_frozen_as_the_whole_was_when_freezing_began(db, archive, monkeypatch):
    whole = solve(db.engine, SPEC)
    spec, freeze_bodies = whole.spec.replace(campaign=None), snapshot.freeze_bodies

    def withdraw_first(*arguments):
        assert arguments[-1], "it should be in parallel"
        archive.curate.withdraw(bodies=[4], simulated="only", reason="too late to count")
        freeze_bodies(*arguments)

    monkeypatch.setattr(frozen_bodies, "PART_OBSERVATIONS", 300)
    monkeypatch.setattr(snapshot, "freeze_bodies", withdraw_first)
    in_parts = solve(db.engine, spec)
    assert in_parts.snapshot_sha256 == whole.snapshot_sha256
    with db.engine.connect() as connection:
        rows = connection.execute(select(snapshot_body).order_by(*snapshot_body.primary_key))
        first, second = {}, {}
        for snapshot_id, body, *rest in rows:
            (first if snapshot_id == whole.snapshot_id else second)[body] = rest
    assert first == second
    assert not faults(db)


def test_nothing_of_a_run_shows_until_all_of_it_does(db):
    def look(*_):
        with db.engine.connect() as other:
            drop_staged(other)
            other.commit()
            assert [other.scalar(select(func.count()).select_from(t)) for t in (run, residual)] == [
                0,
                0,
            ]
        assert tables(db) == ["residual_1", "residual_1_batches"]

    solve(db.engine, SPEC, finish=look)
    assert tables(db) == ["residual_1"]
    assert not faults(db)


def test_a_solve_that_fails_as_it_stores_leaves_no_table(db):
    def fail(*_):
        assert tables(db)
        raise FrametieError("Cancelled.")

    with pytest.raises(FrametieError, match="Cancelled"):
        solve(db.engine, SPEC, finish=fail)
    assert not tables(db)


def test_a_batch_that_is_written_twice_is_stored_once(db, monkeypatch):
    write = Stage.write
    monkeypatch.setattr(Stage, "write", lambda *given: write(*given) and write(*given))
    solve(db.engine, SPEC)
    assert not faults(db)


def test_workers_that_may_only_read_hand_their_residuals_back(db, monkeypatch):
    reading = engine_for(db.url).execution_options(postgresql_readonly=True)
    monkeypatch.setattr(batches.OnThreads, "engine", lambda _: reading)
    solve(db.engine, SPEC)
    reading.dispose()
    assert not faults(db)


@pytest.mark.parametrize("run_id", [1, 2])
def test_only_a_run_that_is_being_stored_can_be_staged(db, run_id):
    solve(db.engine, SPEC)
    with (
        db.engine.connect() as connection,
        pytest.raises((DBAPIError, FrametieError), match="keeps"),
    ):
        connection.execute(select(func.stage_residuals(run_id)))


def test_subsets_beyond_the_first_word_of_bits_select_the_right_rows(db):
    """Seventy weights on years without data push the ones that count into the second word."""
    real = [{"where": {"bodies": [body]}, "weight": 0.1 * body} for body in (1, 2, 4)]
    idle = [{"where": {"since": year, "until": year}, "weight": 9} for year in range(1801, 1871)]
    few, many = (solve(db.engine, SPEC.replace(weights=each)) for each in (real, idle + real))
    assert many.parameters == few.parameters != solve(db.engine, SPEC).parameters
    assert many.applied[-3:] == few.applied[-3:]
    assert not faults(db)
