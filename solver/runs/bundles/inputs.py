"""Finding in this archive what a bundled run rests on, and adding what it lacks.

What is added serves the run, and leaves the archive's own datasets and orbits as they were.
"""

import io
from pathlib import Path
from typing import Any

from sqlalchemy import Table, Text, and_, cast, exists, func, insert, select

from archive.admin.integrity import source_faults
from archive.base.errors import FrametieError
from archive.db.bulk import among, analyse
from archive.db.sources import add_source
from archive.formats.kernels import Kernel
from archive.ingest.source_reports import OBSERVATIONS
from archive.reference.ephemerides import list_kernels, register_kernel
from archive.reference.stations import OWN_CODE
from archive.schema.base import STATE_COLUMNS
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
from archive.schema.sources import source, source_count, source_piece
from solver.runs.bundles.staging import Staged, next_id
from solver.runs.store.integrity import MOVED_STATION

PLACE = ("east_longitude_deg", "rho_cos_phi", "rho_sin_phi")
ORBIT = (
    *("designation", "epoch_jd_tdb", *STATE_COLUMNS),
    *("h_mag", "g_slope", "diameter_km", "covariance"),
)
MEASURED = [c.name for c in observation.c if c.name not in ("id", "source_id", "caveat")]


def add_designations(staged: Staged) -> None:
    """Those that the archive knows keep their bodies."""
    theirs, known = staged[designation].c, designation.alias()
    body_here = select(known.c.body).where(known.c.designation == theirs.body).scalar_subquery()
    is_new = ~exists().where(known.c.designation == theirs.designation)
    staged.copy(designation, is_new, body=func.coalesce(body_here, theirs.body))


def add_stations(staged: Staged) -> list[str]:
    """Returns a warning for each station that the MPC has moved between the two archives."""
    theirs = staged[station].c
    known = exists().where(station.c.code == theirs.code)
    same_place = known.where(*(station.c[c].is_not_distinct_from(theirs[c]) for c in PLACE))
    moved = [row.code for row in staged.rows(station, known, ~same_place)]
    if clashing := next(filter(OWN_CODE.fullmatch, moved), None):
        raise _clash(f"station {clashing}")
    staged.copy(station, ~known)
    return [MOVED_STATION.format(code) for code in moved]


def add_observations(staged: Staged, label: str) -> int:
    """Returns how many were new. Their sources are marked as bundled, so no dataset has them.

    The sender's corrections and reductions come without their history, and so might not be known
    for copies of ours.
    """
    connection, theirs, ids = staged.connection, staged[observation].c, staged.observation_ids
    _match_observations(staged)
    unmatched = ~exists().where(ids.c.id == theirs.id)
    counts = select(theirs.source_id, func.count()).where(unmatched).group_by(theirs.source_id)
    new: dict[int, int] = dict(connection.execute(counts).all())
    sources = []
    for row in staged.rows(source, among(staged[source].c.id, new)):
        is_simulated = select(exists().where(source.c.sha256 == row.sha256, source.c.simulated))
        sources.append(
            _add_source(
                staged,
                row.id,
                name=f"{row.name} (from {label})",
                options={**row.options, "bundle": label},
                bundled=True,
                simulated=row.simulated or connection.scalar(is_simulated),
            )
        )
        its_own = theirs.source_id == row.id
        numbered = select(theirs.id, next_id(observation)).where(its_own, unmatched)
        added = insert(ids).from_select(["id", "own"], numbered.order_by(theirs.id))
        last_id = connection.scalar(select(func.coalesce(func.max(observation.c.id), 0)))
        connection.execute(added)
        is_added = (ids.c.id == theirs.id) & (ids.c.own > last_id)
        # No run fits a row with a caveat, but revision 0006 gave one to those that it imported.
        changes = {"id": ids.c.own, "source_id": sources[-1], "caveat": None}
        staged.copy(observation, its_own, is_added, **changes)
        count = {"what": OBSERVATIONS, "records": new[row.id], "lines": new[row.id]}
        connection.execute(insert(source_count).values(source_id=sources[-1], **count))
    analyse(connection, ids, observation)
    _require_whole(staged, sources)
    return sum(new.values())


def _match_observations(staged: Staged) -> None:
    """One to one, the rows that are alike in every field, from the same line of the same file."""

    def keyed(rows: Table, sources: Table) -> Any:
        fields = func.row(sources.c.sha256, sources.c.simulated, *rows.c[*MEASURED])
        key = func.sha256(func.convert_to(cast(fields, Text), "UTF8"))
        copy = func.row_number().over(partition_by=key, order_by=rows.c.id)
        return (
            select(rows.c.id, key.label("key"), copy.label("copy"))
            .join_from(rows, sources, rows.c.source_id == sources.c.id)
            .where(among(sources.c.sha256, [row.sha256 for row in staged.rows(source)]))
            .subquery()
        )

    theirs, ours = keyed(staged[observation], staged[source]), keyed(observation, source)
    pairs = select(theirs.c.id, ours.c.id).where(
        theirs.c.key == ours.c.key, theirs.c["copy"] == ours.c["copy"]
    )
    staged.connection.execute(insert(staged.observation_ids).from_select(["id", "own"], pairs))
    analyse(staged.connection, staged.observation_ids)


def add_orbits(staged: Staged, label: str) -> None:
    """They are marked as bundled, which keeps them from being any body's starting orbit."""
    connection, theirs, ids = staged.connection, staged[orbit].c, staged.orbit_ids
    same = and_(
        orbit.c.designation == theirs.designation,
        *(orbit.c[name].is_not_distinct_from(theirs[name]) for name in ORBIT),
    )
    known = select(theirs.id, func.min(orbit.c.id)).where(same).group_by(theirs.id)
    connection.execute(insert(ids).from_select(["id", "own"], known))
    if not (new := staged.rows(orbit, ~exists().where(ids.c.id == theirs.id))):
        return
    is_new = among(theirs.id, [row.id for row in new])
    numbered = select(theirs.id, next_id(orbit)).where(is_new).order_by(theirs.id)
    connection.execute(insert(ids).from_select(["id", "own"], numbered))
    manifest = io.BytesIO(staged.bundle.manifest.model_dump_json(indent=1).encode())
    source_id, _ = add_source(connection, manifest, f"orbits (from {label})", "bundle")
    staged.copy(
        orbit, is_new, ids.c.id == theirs.id, id=ids.c.own, source_id=source_id, bundled=True
    )


def add_biases(staged: Staged) -> None:
    connection, sources, tiles = staged.connection, staged[source].c, staged[bias_tile].c
    for table in staged.rows(bias_table):
        same_file = select(source.c.id).where(
            sources.id == table.source_id,
            *(source.c[name] == sources[name] for name in ("sha256", "format", "options")),
        )
        source_id = connection.scalar(same_file)
        known = connection.scalar(
            select(bias_table.c.source_id).where(bias_table.c.name == table.name)
        )
        if known is None:
            source_id = source_id or _add_source(staged, table.source_id)
            _require_whole(staged, [source_id])
            table_id = staged.copy_one(bias_table, table.id, source_id=source_id)
            staged.copy(bias_tile, tiles.bias_table_id == table.id, bias_table_id=table_id)
        elif known != source_id:
            raise _clash(f"table of biases {table.name}")


def add_ephemeris(staged: Staged, data_folder: Path) -> int:
    """Returns its id here."""
    connection, row = staged.connection, staged.only(ephemeris)
    constants = {each.name: each.value for each in staged.rows(ephemeris_constant)}
    known = {kernel.name: kernel for kernel in list_kernels(connection)}.get(row.name)
    if known is None:
        packed = staged.bundle.manifest.kernels.get(row.name)
        if packed is None or packed.sha256 != row.sha256 or not constants:
            raise staged.bundle.damaged(f"it lacks the kernel of {row.name}")
        path = str(staged.bundle.unpack_kernel(row.name, data_folder))
        register_kernel(
            connection, Kernel(row.name, row.sha256, path, row.first_jd, row.last_jd, constants)
        )
    elif (known.sha256, known.constants) != (row.sha256, constants):
        raise _clash(f"ephemeris {row.name}")
    own = select(ephemeris.c.id).where(ephemeris.c.name == row.name)
    return int(connection.execute(own).scalar_one())


def _add_source(staged: Staged, their_id: int, **changes: Any) -> int:
    source_id = staged.copy_one(source, their_id, **changes)
    staged.copy(source_piece, staged[source_piece].c.source_id == their_id, source_id=source_id)
    return source_id


def _require_whole(staged: Staged, sources: list[int]) -> None:
    if fault := next(source_faults(staged.connection, among(source.c.id, sources)), None):
        raise staged.bundle.damaged(fault.rstrip("."))


def _clash(what: str) -> FrametieError:
    return FrametieError(
        f"The bundle's {what} is not the one that has that name here, so its run could not be "
        "repeated. Import it into an archive of its own, with --db FOLDER."
    )
