"""Storing reductions. Each is a new version, and each of its positions a new observation."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sqlalchemy import Connection, insert, select

from archive.base.record import Record
from archive.base.timescales import MJD_ZERO, Floats, from_tt
from archive.catalogues.lookup import Catalogue
from archive.curation.curator import inherit_curation
from archive.curation.edits import Changes, replace_rows
from archive.db.bulk import among, analyse
from archive.db.sources import current_user
from archive.duplicates.matching import match_duplicates
from archive.ingest.record_store import store_records
from archive.plates.adding import insert_values, new_ids
from archive.plates.images import Measurements, Target
from archive.plates.reduction.inputs import Places
from archive.plates.sheets.cells import Values
from archive.query.history import with_corrections
from archive.schema.curation import curated, curation, retired
from archive.schema.observations import observation
from archive.schema.plates import reduction, reduction_position, reduction_star

# A corrected clock, body or station holds for the exposure; a corrected place, for one reduction.
LASTING_CHANGES = ("body", "station", "time", "time_scale", "shift_time_s")


@dataclass(frozen=True)
class Result:
    """One exposure's reduction, from measurements or from dependences."""

    measurements: Measurements
    bodies: list[Target]
    lines: list[int]  # of the stars that were used
    names: list[str]
    stars: Places
    targets: Places  # of the bodies
    dependences: Floats  # (targets, stars, 2, 2)
    warnings: list[str]
    method: dict[str, Any] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    tangent_deg: tuple[float, float] | tuple[None, None] = (None, None)
    sigma_mas: float | None = None
    residuals_mas: Floats | None = None
    rejected: np.ndarray | None = None

    @property
    def star_counts(self) -> tuple[int, int]:
        """The stars in the fit, and those rejected. One that was measured twice counts once."""
        rejected = np.zeros(len(self.names), bool) if self.rejected is None else self.rejected
        names = np.array(self.names)
        return len(set(names[~rejected])), len(set(names[rejected]))


def store_versions(
    connection: Connection, results: Sequence[Result], catalogue: Catalogue, name: str | None
) -> dict[int, tuple[int, bool]]:
    """Call it in a writer's turn. Returns each exposure's version, and whether that is new."""
    theirs = among(reduction.c.exposure_id, [result.measurements.row.id for result in results])
    earlier = select(*reduction.c["id", "exposure_id", "version", "sha256"]).where(theirs)
    newest = {row.exposure_id: row for row in connection.execute(earlier.order_by("version"))}
    versions, new = {}, []
    for result in results:
        id, sha256 = result.measurements.row.id, _digest(result, catalogue.id, name)
        last = newest.get(id)
        if last and last.sha256 == sha256:
            versions[id] = last.version, False
            continue
        versions[id] = (last.version if last else 0) + 1, True
        about = {"version": versions[id][0], "name": name, "catalogue_id": catalogue.id}
        new.append((result, _reduction(result) | about | {"sha256": sha256}))
    if new:
        for id, (_, values) in zip(new_ids(connection, reduction, len(new)), new, strict=True):
            values["id"] = id
        insert_values(connection, reduction, [values for _, values in new])
        stars = [s | {"reduction_id": values["id"]} for r, values in new for s in _stars(r)]
        insert_values(connection, reduction_star, stars)
        _store_positions(connection, new, catalogue.name)
        analyse(connection, reduction, reduction_star)
        _inherit(connection, new, {id: last.id for id, last in newest.items()})
    return versions


def add_positions(connection: Connection, result: Result, row: Any, catalogue: Catalogue) -> None:
    """Give a row of `reduction` the positions of bodies that were identified after it was made."""
    new = [(result, {"id": row.id, "version": row.version})]
    _store_positions(connection, new, catalogue.name)
    _inherit(connection, new, {})


def _digest(result: Result, catalogue_id: int, name: str | None) -> str:
    """Places count to 4 µas, so that another machine's rounding seldom makes a new version.

    Identified bodies are left out, since they join a version after it is made.
    """
    named = [body.identification_id is None for body in result.bodies]
    places = np.round([result.targets.ra_deg[named], result.targets.dec_deg[named]], 9).tolist()
    method, list_id = sorted(result.method.items()), result.measurements.list_id
    content = (catalogue_id, name, method, result.names, places, list_id)
    return hashlib.sha256(repr(content).encode()).hexdigest()


def _reduction(result: Result) -> Values:
    return {
        "exposure_id": result.measurements.row.id,
        "method": result.method,
        "tangent_ra_deg": result.tangent_deg[0],
        "tangent_dec_deg": result.tangent_deg[1],
        "sigma_mas": result.sigma_mas,
        "constant_names": list(result.constants),
        "constants": list(result.constants.values()),
        "warnings": result.warnings,
        "reduced_by": current_user(),
        "source_list_id": result.measurements.list_id,
    }


def _store_positions(
    connection: Connection, new: list[tuple[Result, Values]], catalogue: str
) -> None:
    positions, by_source = [], defaultdict(list)
    times = _times([result.measurements.row for result, _ in new])
    for (result, values), time in zip(new, times, strict=True):
        for i, body in enumerate(result.bodies):
            position = {"reduction_id": values["id"], "line": body.line}
            position["identification_id"] = body.identification_id
            position["dependences"] = result.dependences[i].ravel().tolist()
            positions.append(position)
            record = _record(result, i, time, catalogue, values["version"])
            by_source[_source_id(result)].append((position, record))
    for source_id, pairs in by_source.items():
        ids = store_records(connection, source_id, [record for _, record in pairs])
        for (position, _), id in zip(pairs, ids, strict=True):
            position["observation_id"] = id
    insert_values(connection, reduction_position, positions)
    analyse(connection, observation, reduction_position)


def _source_id(result: Result) -> int:
    """Of the file that has the measurements."""
    return int((result.measurements.listed or result.measurements.row).source_id)


def _stars(result: Result) -> Iterator[Values]:
    count = len(result.lines)
    fitted = result.residuals_mas
    residuals = [[None] * count] * 2 if fitted is None else fitted.T.tolist()
    columns = {
        "line": result.lines,
        "star": result.names,
        "ra_deg": result.stars.ra_deg.tolist(),
        "dec_deg": result.stars.dec_deg.tolist(),
        "residual_ra_mas": residuals[0],
        "residual_dec_mas": residuals[1],
        "rejected": [False] * count if result.rejected is None else result.rejected.tolist(),
    }
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _times(exposures: Sequence[Any]) -> list[Values]:
    """The fields of a record that give each exposure's middle, on the scale of its clock."""
    times = {}
    for scale in {row.time_scale for row in exposures}:
        chosen = [row for row in exposures if row.time_scale == scale]
        days, seconds = from_tt([row.tt for row in chosen], scale)
        for row, mjd, second in zip(chosen, days.tolist(), seconds.tolist(), strict=True):
            clock = MJD_ZERO + np.timedelta64(mjd, "D") + np.timedelta64(round(second * 1e3), "ms")
            written = np.datetime_as_string(clock, "ms")
            times[row.id] = {"obs_time": str(written), "mjd": mjd, "seconds": second}
    return [times[row.id] for row in exposures]


def _record(result: Result, i: int, time: Values, catalogue: str, version: int) -> Record:
    row, listed, target = result.measurements.row, result.measurements.listed, result.bodies[i]
    record = Record(
        line=target.line,
        designation=target.designation,
        station=row.station,
        technique=listed.technique if listed else "photographic",
        time_scale=row.time_scale,
        **time,
        ra_deg=float(result.targets.ra_deg[i]) % 360,
        dec_deg=float(result.targets.dec_deg[i]),
        prec_time_s=row.prec_time_s,
        rms_time_s=row.rms_time_s,
        catalogue=catalogue,
        mag=target.mag,
        spare={"plate": row.plate, "exposure": row.number, "reduction": version},
    )
    if result.targets.covariance_mas2 is not None:
        covariance = result.targets.covariance_mas2[i]
        rms_ra, rms_dec = np.sqrt(np.diag(covariance)).tolist()
        if rms_ra and rms_dec:
            record.rms_ra_mas, record.rms_dec_mas = rms_ra, rms_dec
            record.rms_corr = float(covariance[0, 1]) / (rms_ra * rms_dec)
    return record


def _inherit(
    connection: Connection, new: list[tuple[Result, Values]], earlier: dict[int, int]
) -> None:
    """What a curator did to an exposure's position must not be undone by reducing it again."""
    ours = [values["id"] for _, values in new]
    place = select(
        reduction.c.exposure_id,
        *reduction_position.c["line", "identification_id", "observation_id"],
    )

    def positions(reduction_ids: Sequence[int]) -> dict[tuple[int, ...], int]:
        query = place.join_from(reduction_position, reduction)
        rows = connection.execute(query.where(among(reduction.c.id, reduction_ids)))
        return {tuple(key): id for *key, id in rows}

    now, before = positions(ours), positions(list(earlier.values()))
    _repeat_acts(connection, {id: now[key] for key, id in before.items() if key in now})
    latest = among(observation.c.id, with_corrections(connection, now.values()))
    match_duplicates(
        connection, connection.scalars(select(observation.c.designation).where(latest))
    )
    for source_id in {_source_id(result) for result, _ in new if result.bodies}:
        inherit_curation(connection, source_id)


def _repeat_acts(connection: Connection, heir: dict[int, int]) -> None:
    """Do to each heir what was done to its row, in order: correct it, and withdraw its file."""
    theirs = among(retired.c.observation_id, with_corrections(connection, heir))
    done = select(retired, curation.c.details).join_from(retired, curation).where(theirs)
    acts = defaultdict(list)
    for row in connection.execute(done.where(retired.c.why != "withdrawn")):
        acts[row.why == "file_withdrawn", row.curation_id].append(row)

    for (is_withdrawal, act_id), rows in sorted(acts.items()):
        ids = sorted({heir[row.observation_id] for row in rows})
        lasting = {key: value for key, value in rows[0].details.items() if key in LASTING_CHANGES}
        if is_withdrawal or lasting:
            connection.execute(
                insert(curated), [{"curation_id": act_id, "observation_id": id} for id in ids]
            )
        if is_withdrawal:
            act = {"why": "file_withdrawn", "curation_id": act_id}
            connection.execute(insert(retired), [act | {"observation_id": id} for id in ids])
            continue
        replacement: dict[int, int] = {}
        if lasting:
            replace_rows(connection, act_id, ids, Changes(**lasting))
            made = select(*retired.c["observation_id", "replacement_id"])
            replacement = dict(
                connection.execute(made.where(among(retired.c.observation_id, ids))).all()
            )
        for row in rows:
            id = heir[row.observation_id]
            heir[row.replacement_id] = heir[row.observation_id] = replacement.get(id, id)
