"""Importing a bundle's run."""

from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import BigInteger, Connection, MetaData, column, func, select

from archive.admin.zip_layout import LayoutReader
from archive.db.sources import current_user, lock_for_writing
from archive.schema.reference import ephemeris
from archive.schema.runs import residual, run, snapshot, snapshot_body, snapshot_separation
from solver.runs.bundles import inputs
from solver.runs.bundles.staging import Staged, own_id
from solver.runs.bundles.writing import RUN_PARTS
from solver.runs.store.integrity import run_faults
from solver.runs.store.records import Run, get_run
from solver.runs.store.storing import next_version
from solver.spec.stored import STORED_SPEC

PREFIX = "imported/"  # so that a name never comes to mean someone else's run


class Imported(NamedTuple):
    run: Run
    new: bool  # false if the archive had the run, and nothing changed
    new_observations: int


def import_bundle(connection: Connection, bundle: LayoutReader, data_folder: Path) -> Imported:
    """In the caller's transaction, which must be rolled back if this raises."""
    lock_for_writing(connection)
    staged = Staged(connection, bundle)
    theirs = staged.only(run)
    if (run_id := _same_run(staged, theirs)) is not None:
        return Imported(get_run(connection, run_id), False, 0)
    spec = STORED_SPEC.read(theirs.spec, f"The spec in {bundle.name}")
    if spec.dynamics.ephemeris != staged.only(ephemeris).name:
        raise bundle.damaged("its ephemeris is not that of its spec")

    label = f"{theirs.name}@{theirs.version}"
    warnings = inputs.add_stations(staged)
    inputs.add_biases(staged)
    inputs.add_designations(staged)
    inputs.add_orbits(staged, label)
    new_observations = inputs.add_observations(staged, label)

    name = PREFIX + theirs.name.removeprefix(PREFIX)
    note = f"Imported by {current_user()} from a bundle of {label}, which {theirs.run_by} ran."
    run_id = staged.copy_one(
        run,
        theirs.id,
        name=name,
        version=max(theirs.version, next_version(connection, name)),
        snapshot_id=_add_snapshot(staged),
        ephemeris_id=inputs.add_ephemeris(staged, data_folder),
        warnings=[*theirs.warnings, note, *warnings],
    )
    _add_results(staged, run_id)
    if fault := next(run_faults(connection, run.c.id == run_id), None):
        raise bundle.damaged(fault.partition(": ")[2].rstrip("."))
    return Imported(get_run(connection, run_id), True, new_observations)


def _same_run(staged: Staged, theirs: Any) -> int | None:
    """Under whatever name: no two solves of one dataset begin and end in the same microseconds."""
    same = select(run.c.id).join_from(run, snapshot)
    return staged.connection.scalar(
        same.where(
            snapshot.c.sha256 == staged.only(snapshot).sha256,
            run.c.started_at == theirs.started_at,
            run.c.finished_at == theirs.finished_at,
        )
    )


def _add_snapshot(staged: Staged) -> int:
    snapshot_id = staged.copy_one(snapshot, staged.only(snapshot).id)
    ids, body, pair = staged.observation_ids, staged[snapshot_body], staged[snapshot_separation].c
    listed = func.unnest(body.c.observation_ids)
    member = listed.table_valued(column("id", BigInteger), with_ordinality="place").render_derived()
    renumbered = select(own_id(ids, member.c.id)).select_from(member).order_by(member.c.place)
    staged.copy(
        snapshot_body,
        snapshot_id=snapshot_id,
        orbit_id=own_id(staged.orbit_ids, body.c.orbit_id),
        observation_ids=func.array(renumbered.correlate(body).scalar_subquery()),
    )
    ends = {end: own_id(ids, pair[end]) for end in ("first_id", "second_id")}
    staged.copy(snapshot_separation, snapshot_id=snapshot_id, **ends)
    return snapshot_id


def _add_results(staged: Staged, run_id: int) -> None:
    for table in RUN_PARTS:
        staged.copy(table, run_id=run_id)
    name = staged.connection.execute(select(func.begin_residuals(run_id))).scalar_one()
    staged.copy(
        residual,
        into=residual.to_metadata(MetaData(), name=name),
        run_id=run_id,
        observation_id=own_id(staged.observation_ids, staged[residual].c.observation_id),
    )
    staged.connection.execute(select(func.finish_residuals(run_id)))
