"""Storing a sheet of plates: all of it or none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Table, func, insert, literal, select, update

from archive.base import text
from archive.base.errors import BadFileError, FrametieError, Problem
from archive.db.bulk import among, analyse, copy_rows
from archive.db.sources import add_source, current_user, lock_for_writing
from archive.plates.sheets.cells import Values
from archive.plates.sheets.reader import Plate, read_sheet
from archive.query.conditions import is_retired
from archive.query.history import ids_where
from archive.query.plate_positions import reduced_in
from archive.reference.bodies import register
from archive.schema.curation import curated, curation, retired
from archive.schema.plates import exposure, measurement, plate
from archive.schema.reference import station
from archive.schema.sources import source_count

FORMAT = "plates"

# The label is in the name, so that it is on every row and survives any spreadsheet.
SIMULATED_PREFIX = "simulated"


@dataclass
class Added:
    """What became of a sheet, or would. Plates are named as ARCHIVE/NUMBER."""

    source: int | None = None  # None if nothing was stored
    simulated: bool = False
    new: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def add_plates(
    connection: Connection,
    path: Path,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    replace_because: str | None = None,
    dry_run: bool = False,
) -> Added:
    """In the caller's transaction. Problems raise BadFileError, but a `dry_run` returns them."""
    if replace_because is not None and not replace_because.strip():
        raise FrametieError("The reason for replacing plates is blank.")
    fixed = select(station.c.code, station.c.east_longitude_deg).where(station.c.rho_cos_phi > 0)
    longitudes_deg = dict(connection.execute(fixed).all())
    with text.open_content(path) as content:
        read = read_sheet(content, str(path), longitudes_deg, encoding, sheet)
        if not read.plates and not read.problems:
            raise FrametieError(f"{path} has its header, but no plates yet.")
        if not dry_run:
            lock_for_writing(connection)
        added = _compare(connection, read.plates, may_replace=replace_because is not None)
        added.problems = sorted(read.problems + added.problems)
        if added.problems and not dry_run:
            raise BadFileError(str(path), added.problems)
        if dry_run or not (added.new or added.replaced):
            return added
        options = {key: told for key, told in (("encoding", encoding), ("sheet", sheet)) if told}
        added.source, is_new = add_source(
            connection, content, path.name, FORMAT, options, added.simulated
        )

    if is_new:
        counts = [(added.source, what, n, n) for what, n in read.lines.items()]
        copy_rows(connection, source_count, list(source_count.c.keys()), counts)
    if replace_because and added.replaced:
        _retire(connection, added.replaced, replace_because.strip())
    wanted = {*added.new, *added.replaced}
    _store(connection, added.source, [each for each in read.plates if each.name in wanted])
    return added


def insert_values(connection: Connection, table: Table, rows: Sequence[Values]) -> None:
    """Rows that all have the same keys."""
    if rows:
        copy_rows(connection, table, list(rows[0]), ([*map(row.get, rows[0])] for row in rows))


def new_ids(connection: Connection, table: Table, count: int) -> list[int]:
    """For rows that are yet to be copied in, so that others can point to them."""
    each = select(func.nextval(func.pg_get_serial_sequence(table.name, "id")))
    return sorted(connection.scalars(each.select_from(func.generate_series(1, count))))


def _name() -> Any:
    return plate.c.archive + "/" + plate.c.number


def _compare(connection: Connection, plates: list[Plate], may_replace: bool) -> Added:
    current = select(_name(), plate.c.sha256).where(plate.c.replaced_in.is_(None))
    stored: dict[str, str] = dict(connection.execute(current).all())
    added = Added(simulated=bool(plates) and _is_simulated(plates[0]))
    for each in plates:
        if _is_simulated(each) != added.simulated:
            cause = f"one sheet cannot hold both real and simulated plates, as {each.name} would"
            added.problems.append(Problem(each.values["line"], cause))
        elif each.name not in stored:
            added.new.append(each.name)
        elif stored[each.name] == each.sha256:
            added.unchanged.append(each.name)
        elif may_replace:
            added.replaced.append(each.name)
        else:
            cause = (
                f"plate {each.name} is already in the archive, with other values; "
                "if these mend it, give --replace with the reason"
            )
            added.problems.append(Problem(each.values["line"], cause))
    added.problems += _under_two_names(connection, plates, added.simulated)
    return added


def _is_simulated(each: Plate) -> bool:
    return each.name.startswith(SIMULATED_PREFIX)


def _under_two_names(
    connection: Connection, plates: list[Plate], simulated: bool
) -> Iterator[Problem]:
    """A plate entered again as 412 for 0412, or in another archive, would be fitted twice."""
    columns = (plate.c.station, plate.c.telescope, exposure.c.tt, measurement.c.designation)
    others = (
        select(_name(), exposure.c.number, *columns)
        .select_from(plate.join(exposure).join(measurement))
        .where(plate.c.replaced_in.is_(None), measurement.c.designation.is_not(None))
        .where(plate.c.archive.startswith(SIMULATED_PREFIX) == simulated)
    )
    names = {each.name for each in plates}
    first = {
        tuple(key): (name, number)
        for name, number, *key in connection.execute(others)
        if name not in names
    }
    for each in plates:
        for values, images in each.exposures:
            this = each.name, values["number"]
            for image in (image for image in images if image["designation"]):
                key = (each.values["station"], each.values["telescope"], values["tt"])
                if (other := first.setdefault((*key, image["designation"]), this)) != this:
                    cause = (
                        f"exposure {other[1]} of {other[0]} has this body at the same time, "
                        "station and telescope"
                    )
                    if other[0] == each.name:
                        cause += (
                            ". If one image was measured twice, give both one exposure number, "
                            "and an `orientation` of direct or reversed"
                        )
                    yield Problem(image["line"], cause)


def _retire(connection: Connection, names: list[str], reason: str) -> None:
    """The old plates stay, for the runs that used them. Only their own positions are withdrawn."""
    act = insert(curation).values(
        action="withdraw",
        details={},
        selection={"plates": names},
        author=current_user(),
        reason=reason,
    )
    act_id = connection.execute(act.returning(curation.c.id)).scalar_one()
    old = update(plate).where(among(_name(), names), plate.c.replaced_in.is_(None))
    connection.execute(old.values(replaced_in=act_id))
    theirs = ids_where(
        reduced_in(plate.c.replaced_in == act_id), ~is_retired("replaced", "file_withdrawn")
    )
    touched = select(literal(act_id), theirs.subquery().c.id)
    connection.execute(insert(curated).from_select(list(curated.c), touched))
    withdrawn = select(curated, literal("file_withdrawn")).where(curated.c.curation_id == act_id)
    columns = ["curation_id", "observation_id", "why"]
    connection.execute(insert(retired).from_select(columns, withdrawn))


def _store(connection: Connection, source_id: int, plates: list[Plate]) -> None:
    exposure_ids = iter(new_ids(connection, exposure, sum(len(p.exposures) for p in plates)))
    rows: dict[Table, list[Values]] = {plate: [], exposure: [], measurement: []}
    for plate_id, each in zip(new_ids(connection, plate, len(plates)), plates, strict=True):
        origin = {"id": plate_id, "source_id": source_id, "sha256": each.sha256}
        rows[plate].append(each.values | origin)
        for values, images in each.exposures:
            exposure_id = next(exposure_ids)
            rows[exposure].append(values | {"id": exposure_id, "plate_id": plate_id})
            rows[measurement] += [image | {"exposure_id": exposure_id} for image in images]
    bodies = {image["designation"] for image in rows[measurement]} - {None}
    register(connection, [(body,) for body in sorted(bodies)])
    for table, values_of_table in rows.items():
        insert_values(connection, table, values_of_table)
    analyse(connection, *rows)
