"""Writing a bundle: the rows that a run rests on and consists of, with this archive's ids."""

from typing import IO, Any

from sqlalchemy import Connection, Table, func, select, union

from archive.admin.zip_layout import LayoutWriter, Manifest
from archive.db.bulk import among
from archive.reference.ephemerides import get_kernel
from archive.schema.observations import observation
from archive.schema.reference import (
    bias_table,
    bias_tile,
    designation,
    ephemeris,
    ephemeris_constant,
    orbit,
    station,
)
from archive.schema.runs import (
    residual,
    run,
    run_count,
    run_noise,
    run_orbit,
    run_parameter,
    snapshot,
    snapshot_body,
    snapshot_separation,
)
from archive.schema.sources import source, source_piece
from solver.runs.store.records import Run

RUN_PARTS = (run_parameter, run_count, run_noise, run_orbit)
TABLES = (
    *(source, source_piece, designation, station, observation, orbit),
    *(bias_table, bias_tile, ephemeris, ephemeris_constant),
    *(snapshot, snapshot_body, snapshot_separation, run, *RUN_PARTS, residual),
)


def write_bundle(connection: Connection, found: Run, out: IO[bytes]) -> Manifest:
    """The connection must see one instant: see `archive.admin.zip_layout.one_instant`."""
    wanted = _wanted(found)
    with LayoutWriter(connection, out) as writer:
        for table in TABLES:
            writer.add_table(table.name, select(table).where(wanted[table]))
        if (kernel := get_kernel(connection, found.ephemeris)).path is not None:
            writer.add_kernel(kernel)
        return writer.finish("bundle")


def _wanted(found: Run) -> dict[Table, Any]:
    """For each table, the condition on its rows."""

    def of(column: Any, *conditions: Any) -> Any:
        return select(column).where(*conditions).correlate(None)

    frozen = snapshot_body.c.snapshot_id == found.snapshot_id
    observed = observation.c.id.in_(of(func.unnest(snapshot_body.c.observation_ids), frozen))
    starting = orbit.c.id.in_(of(snapshot_body.c.orbit_id, frozen))
    biases = among(bias_table.c.name, {c.biases for c in found.spec.corrections if c.biases})
    kernel = ephemeris.c.name == found.ephemeris
    sources = union(of(observation.c.source_id, observed), of(bias_table.c.source_id, biases))
    named = designation.c.designation.in_(
        union(of(observation.c.designation, observed), of(orbit.c.designation, starting))
    )
    return {
        source: source.c.id.in_(sources),
        source_piece: source_piece.c.source_id.in_(sources),
        designation: named | designation.c.designation.in_(of(designation.c.body, named)),
        station: station.c.code.in_(
            union(of(observation.c.station, observed), of(observation.c.transmitter, observed))
        ),
        observation: observed,
        orbit: starting,
        bias_table: biases,
        bias_tile: bias_tile.c.bias_table_id.in_(of(bias_table.c.id, biases)),
        ephemeris: kernel,
        ephemeris_constant: ephemeris_constant.c.ephemeris_id.in_(of(ephemeris.c.id, kernel)),
        snapshot: snapshot.c.id == found.snapshot_id,
        snapshot_body: frozen,
        snapshot_separation: snapshot_separation.c.snapshot_id == found.snapshot_id,
        run: run.c.id == found.id,
        **{table: table.c.run_id == found.id for table in (*RUN_PARTS, residual)},
    }
