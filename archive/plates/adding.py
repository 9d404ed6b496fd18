"""Storing a sheet of plates: all of it or none."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, func, insert, literal, select, update

from archive.base import text
from archive.base.errors import BadFileError, FrametieError, Problem, name_some
from archive.db.bulk import among, analyse, copy_rows
from archive.db.sources import add_source, current_user, lock_for_writing
from archive.formats.logbooks.mapping import PlateMapping
from archive.formats.logbooks.opening import File, open_logbook
from archive.formats.vocabulary.account import Account
from archive.plates import completing
from archive.plates.sheets.cells import Values
from archive.plates.sheets.plate import Exposure, Plate
from archive.plates.sheets.reader import Sheet, read_sheet
from archive.plates.sheets.sites import Stations
from archive.plates.sheets.sky import Site, altitudes_deg, sky_warnings
from archive.query.conditions import is_retired
from archive.query.history import ids_where
from archive.query.plate_positions import reduced_in
from archive.reference.agreement import disagreements
from archive.reference.bodies import register
from archive.reference.naming import body_warnings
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
    completed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    account: Account | None = None


def add_plates(
    connection: Connection,
    path: Path,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    replace_because: str | None = None,
    dry_run: bool = False,
    mapping: PlateMapping | None = None,
    companion: Path | None = None,
    keep_bad: bool = False,
) -> Added:
    """In the caller's transaction. Problems raise BadFileError, but a `dry_run` returns them.

    So does `keep_bad`, which stores the plates that have none.
    """
    if replace_because is not None and not replace_because.strip():
        raise FrametieError("The reason for replacing plates is blank.")
    mapping, stations, stored = mapping or PlateMapping(), fixed_stations(connection), {}

    def look_up(names: list[str]) -> dict[str, Plate]:
        if not dry_run:
            lock_for_writing(connection)
        stored.update(completing.stored_plates(connection, names))
        return stored

    with ExitStack() as opened:
        files = [
            File(opened.enter_context(text.open_content(each)), str(each), encoding, its_sheet)
            for each, its_sheet in ((path, sheet), (companion, None))
            if each
        ]
        logbook = open_logbook(files[0], mapping, *files[1:])
        read = read_sheet(logbook, str(path), mapping, stations, look_up)
        causes = disagreements(connection, set(read.called.values()), "mend the row")
        read.refuse({line: causes[each] for line, each in read.called.items() if each in causes})
        if not read.plates and not read.problems:
            raise FrametieError(
                " ".join([f"{path} has its header, but no plates yet.", *read.warnings])
            )
        added = _compare(connection, read.plates, stored, may_replace=replace_because is not None)
        added.problems = sorted(read.problems + added.problems)
        added.warnings, added.account = (
            _warnings(connection, read, added, stations, stored),
            logbook.account,
        )
        if added.problems and not (dry_run or keep_bad):
            raise BadFileError(str(path), added.problems)
        if dry_run or not (added.new or added.replaced or added.completed):
            return added
        told: dict[str, Any] = {"encoding": encoding, "sheet": sheet}
        told["mapping"] = mapping.model_dump(mode="json", exclude_defaults=True)
        if companion:
            told["with"], _ = add_source(connection, files[1].content, companion.name, FORMAT)
        options = {key: value for key, value in told.items() if value}
        added.source, is_new = add_source(
            connection, files[0].content, path.name, FORMAT, options, added.simulated
        )

    if is_new:
        counts = [(added.source, what, n, n) for what, n in read.lines.items()]
        copy_rows(connection, source_count, list(source_count.c.keys()), counts)
    plates = {each.name: each for each in read.plates}
    for name in added.replaced:
        if completing.can_complete(plates[name], stored[name]):
            plates[name] = completing.mended(connection, plates[name], stored[name])
    if replace_because and added.replaced:
        _retire(connection, added.replaced, replace_because.strip())
    whole = {*added.new, *added.replaced}
    exposures = _store_plates(connection, added.source, [plates[n] for n in plates if n in whole])
    for name in added.completed:
        exposures += completing.completed(connection, plates[name], stored[name], added.source)
    _store_exposures(connection, exposures)
    return added


def fixed_stations(connection: Connection) -> Stations:
    fixed = select(station.c.code, *station.c[Site._fields]).where(station.c.rho_cos_phi > 0)
    rows = connection.execute(fixed.order_by(station.c.code))
    return Stations({code: Site(*place) for code, *place in rows})


def _warnings(
    connection: Connection, read: Sheet, added: Added, stations: Stations, stored: dict[str, Plate]
) -> list[str]:
    """About the reading, and about the plates that it brings."""
    brought = {*added.new, *added.replaced, *added.completed}
    pairs = [(each, e) for each in read.plates if each.name in brought for e in each.exposures]
    if not pairs:
        return read.warnings
    names = [p.name + f", exposure {e.values['number']}" * (len(p.exposures) > 1) for p, e in pairs]
    centres = np.array([completing.centre_of(p, e.values) for p, e in pairs], float)
    sites = [stations.sites[p.values["station"]] for p, _ in pairs]
    altitudes = altitudes_deg([e.values["tt"] for _, e in pairs], sites, *centres.T)
    warnings = [*read.warnings, *sky_warnings(names, *altitudes)]
    logged = [p for p, e in pairs if not e.images and p.name not in stored]
    if late := [p.name for p in logged if p.exposures[0].values["number"] > 1]:
        warnings.append(
            f"There is no exposure 1 of {name_some(late)}. The column `exposure` numbers a plate's "
            "exposures: if it holds their length, give --column duration_s=HEADING and its --unit."
        )
    bodies = {image["designation"] for _, e in pairs for image in e.images} - {None}
    warnings += body_warnings(connection, bodies) if bodies else []
    for what, key in (("centre", "centre_ra_deg"), ("size", "width_deg")):
        if lacking := list(dict.fromkeys(p.name for p in logged if p.values[key] is None)):
            warnings.append(f"`plates find` will need the {what} of {name_some(lacking)}.")
    return warnings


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


def _compare(
    connection: Connection, plates: list[Plate], stored: dict[str, Plate], may_replace: bool
) -> Added:
    added = Added(simulated=bool(plates) and _is_simulated(plates[0]))
    twice = dict(_under_two_names(connection, plates, added.simulated))
    for each in plates:
        old = stored.get(each.name)
        if _is_simulated(each) != added.simulated:
            cause = f"one sheet cannot hold both real and simulated plates, as {each.name} would"
            added.problems.append(Problem(each.values["line"], cause))
        elif each.name in twice:
            added.problems.append(twice[each.name])
        elif old is None:
            added.new.append(each.name)
        elif old.values["sha256"] == each.sha256:
            added.unchanged.append(each.name)
        elif not (differing := differences(each, old)):
            is_more = completing.adds_something(each, old)
            (added.completed if is_more else added.unchanged).append(each.name)
        elif may_replace:
            added.replaced.append(each.name)
        else:
            cause = (
                f"plate {each.name} is already in the archive, with other {differing}; "
                "if these mend it, give --replace with the reason"
            )
            added.problems.append(Problem(each.values["line"], cause))
    return added


def differences(new: Plate, stored: Plate) -> str:
    """In words, of two plates whose hashes differ. It is empty if one only completes the other."""
    if not completing.can_complete(new, stored):
        return "values"
    return (
        f"values ({name_some(found)})" if (found := completing.contradictions(new, stored)) else ""
    )


def _is_simulated(each: Plate) -> bool:
    return each.name.startswith(SIMULATED_PREFIX)


def _under_two_names(
    connection: Connection, plates: list[Plate], simulated: bool
) -> Iterator[tuple[str, Problem]]:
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
                    yield each.name, Problem(image["line"], cause)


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


def _store_plates(connection: Connection, source_id: int, plates: list[Plate]) -> list[Exposure]:
    """Returns their exposures, which are yet to be stored."""
    ids = new_ids(connection, plate, len(plates))
    pairs = list(zip(ids, plates, strict=True))
    rows = [p.values | {"id": id, "source_id": source_id, "sha256": p.sha256} for id, p in pairs]
    insert_values(connection, plate, rows)
    return [e._replace(values=e.values | {"plate_id": id}) for id, p in pairs for e in p.exposures]


def _store_exposures(connection: Connection, exposures: list[Exposure]) -> None:
    """Of one that has its `id` already, the images alone."""
    new = [each for each in exposures if "id" not in each.values]
    for exposure_id, each in zip(new_ids(connection, exposure, len(new)), new, strict=True):
        each.values["id"] = exposure_id
        each.values.setdefault("measured_in", None)
        each.values.setdefault("measured_sha256", each.images_sha256)
    images = [image | {"exposure_id": e.values["id"]} for e in exposures for image in e.images]
    bodies = {image["designation"] for image in images} - {None}
    register(connection, [(body,) for body in sorted(bodies)])
    insert_values(connection, exposure, [each.values for each in new])
    insert_values(connection, measurement, images)
    analyse(connection, plate, exposure, measurement)
