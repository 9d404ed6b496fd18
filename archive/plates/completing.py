"""Setting a sheet's plate against the stored one, where either of them is not wholly measured.

A logbook and the measurements come at different times, in either order. So here a later sheet may
give what is blank, and repeat or leave out the rest. Only what it contradicts needs a replacement.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, Table, bindparam, select, update

from archive.db.bulk import among
from archive.plates.sheets.cells import Values
from archive.plates.sheets.plate import AS_WRITTEN, Exposure, Plate
from archive.schema.plates import exposure, measurement, plate

UNCOMPARED = (*AS_WRITTEN, "basis", "details", "pointing_ra_deg", "pointing_dec_deg")
CENTRE = ("centre_ra_deg", "centre_dec_deg")
POINTING = ("pointing_ra_deg", "pointing_dec_deg")


def stored_plates(connection: Connection, names: Sequence[str]) -> dict[str, Plate]:
    """The current plates of these names, with every column but without their images."""
    named = among(plate.c.archive + "/" + plate.c.number, names) & plate.c.replaced_in.is_(None)
    exposures = defaultdict(list)
    theirs = select(exposure).join(plate).where(named).order_by(exposure.c.number)
    for row in connection.execute(theirs).mappings():
        exposures[row["plate_id"]].append(Exposure(dict(row), []))
    rows = connection.execute(select(plate).where(named)).mappings()
    return {(each := Plate(dict(row), exposures[row["id"]])).name: each for row in rows}


def can_complete(new: Plate, stored: Plate) -> bool:
    in_parts = any(e.values["measured_in"] or not e.values["basis"] for e in stored.exposures)
    return in_parts or not all(each.images for each in new.exposures)


def contradictions(new: Plate, stored: Plate) -> list[str]:
    """The names of the values that both give, and that differ."""
    found = [key for key in _differing(new.values, stored.values) if key not in CENTRE]
    for each, old in _pairs(new, stored):
        if old is None:
            continue
        found += _differing(each.values, old)
        found += _differing(each.values["details"], old["details"])
        centres = centre_of(new, each.values), centre_of(stored, old)
        found += ["centre"] * (None not in (*centres[0], *centres[1]) and centres[0] != centres[1])
        if each.images and old["basis"] and each.images_sha256 != old["measured_sha256"]:
            found.append("measurements")
    return list(dict.fromkeys("time" if key in ("tt", "time_scale") else key for key in found))


def adds_something(new: Plate, stored: Plate) -> bool:
    return bool(_filling(new.values, stored.values)) or any(
        old is None or _exposure_filling(new, each, stored, old)
        for each, old in _pairs(new, stored)
    )


def completed(connection: Connection, new: Plate, stored: Plate, source_id: int) -> list[Exposure]:
    """Fill the stored plate's blanks. Returns the exposures whose images are to be stored.

    Those that the archive has already carry their `id`.
    """
    _update(connection, plate, stored.values["id"], _filling(new.values, stored.values))
    gained = []
    for each, old in _pairs(new, stored):
        measured = {"measured_in": source_id if each.images else None}
        if old is None:
            own = {"plate_id": stored.values["id"], **_pointing(new, each, stored)}
            gained.append(each._replace(values=each.values | own | measured))
            continue
        filling = _exposure_filling(new, each, stored, old)
        if "basis" in filling:
            filling |= measured | {"measured_sha256": each.images_sha256}
            gained.append(Exposure({"id": old["id"]}, each.images))
        _update(connection, exposure, old["id"], filling)
    return gained


def mended(connection: Connection, new: Plate, stored: Plate) -> Plate:
    """The plate to put in place of the stored one, with all that the sheet leaves out of that."""
    result = Plate(_over(new.values, stored.values), [])
    listed = {each.values["number"]: each for each in new.exposures}
    is_logbook = not any(each.images for each in new.exposures)
    for old, _ in stored.exposures:
        if (each := listed.pop(old["number"], None)) is None and is_logbook and not old["basis"]:
            continue
        given = each.values if each else dict.fromkeys(new.exposures[0].values)
        values = _over(given, old) | {"details": old["details"] | (given["details"] or {})}
        centre = (
            centre_of(new, given)
            if each and new.values[CENTRE[0]] is not None
            else centre_of(stored, old)
        )
        is_own = centre != tuple(result.values[key] for key in CENTRE)
        values |= dict(zip(POINTING, centre if is_own else (None, None), strict=True))
        images = each.images if each else []
        if old["basis"] and not images:
            images = _images(connection, old["id"])
            values["measured_in"] = old["measured_in"] or stored.values["source_id"]
            values["measured_sha256"] = old["measured_sha256"]
        result.exposures.append(Exposure(values, images))
    result.exposures.extend(listed.values())
    return result


def _pairs(new: Plate, stored: Plate) -> Iterator[tuple[Exposure, Values | None]]:
    old = {each.values["number"]: each.values for each in stored.exposures}
    return ((each, old.get(each.values["number"])) for each in new.exposures)


def centre_of(of: Plate, values: Values) -> tuple[Any, ...]:
    if values[POINTING[0]] is not None:
        return tuple(values[key] for key in POINTING)
    return tuple(of.values[key] for key in CENTRE)


def _pointing(new: Plate, each: Exposure, stored: Plate) -> Values:
    """An exposure's own centre, against the plate's as that is once it has been completed."""
    centre, both = centre_of(new, each.values), _over(stored.values, new.values)
    is_own = centre != tuple(both[key] for key in CENTRE)
    return dict(zip(POINTING, centre if is_own else (None, None), strict=True))


def _differing(new: Values, old: Values) -> list[str]:
    given = (key for key, value in new.items() if value is not None and key not in UNCOMPARED)
    return [key for key in given if old.get(key) not in (None, new[key])]


def _filling(new: Values, old: Values) -> Values:
    return {key: value for key, value in new.items() if value is not None and old[key] is None}


def _exposure_filling(new: Plate, each: Exposure, stored: Plate, old: Values) -> Values:
    filling = _filling(each.values | _pointing(new, each, stored), old)
    if each.values["details"].keys() - old["details"].keys():
        filling["details"] = old["details"] | each.values["details"]
    return filling


def _over(new: Values, old: Values) -> Values:
    return {key: old.get(key) if value is None else value for key, value in new.items()}


def _images(connection: Connection, exposure_id: int) -> list[Values]:
    columns = [column for column in measurement.c if column.name != "exposure_id"]
    query = select(*columns).where(measurement.c.exposure_id == exposure_id)
    return [dict(row) for row in connection.execute(query.order_by(measurement.c.line)).mappings()]


def _update(connection: Connection, table: Table, row_id: int, values: Values) -> None:
    if values:
        connection.execute(
            update(table).where(table.c.id == bindparam("row")), values | {"row": row_id}
        )
