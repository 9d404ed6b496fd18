"""Sheets of plates that today's readers read otherwise than they were stored."""

from contextlib import ExitStack
from functools import partial
from typing import Any

from sqlalchemy import Connection, Row, select

from archive.base.errors import FrametieError
from archive.db.sources import open_source
from archive.formats.logbooks.mapping import PlateMapping
from archive.formats.logbooks.opening import File, open_logbook
from archive.ingest.rereading import EXAMPLES, Reread
from archive.plates import completing
from archive.plates.adding import FORMAT, differences, fixed_stations
from archive.plates.sheets.reader import Sheet, read_sheet
from archive.schema.plates import plate
from archive.schema.sources import source

REMEDY = "`frametie plates add FILE --replace REASON`, then reduce those plates again."


def reread_sheets(connection: Connection) -> list[Reread]:
    """Each plate that has not been replaced is compared with the sheet that brought it."""
    found, current = [], plate.c.replaced_in.is_(None)
    in_use = source.c.id.in_(select(plate.c.source_id).where(current))
    sheets = select(source).where(source.c.format == FORMAT, in_use).order_by(source.c.id)
    for stored in connection.execute(sheets).all():
        try:
            sheet = _read_again(connection, stored)
        except FrametieError as refusal:
            found.append(Reread(stored.id, stored.name, 0, {}, [], 0, str(refusal), REMEDY))
            continue
        if changed := _changed_plates(connection, stored.id, sheet):
            changes, examples = {"plate": len(changed)}, changed[:EXAMPLES]
            found.append(Reread(stored.id, stored.name, 0, changes, examples, remedy=REMEDY))
    return found


def _read_again(connection: Connection, stored: Row[Any]) -> Sheet:
    told = stored.options
    mapping = PlateMapping.model_validate(told.get("mapping", {}))
    with ExitStack() as opened:
        files = [
            File(opened.enter_context(open_source(connection, each)), stored.name, *options)
            for each, options in (
                (stored.id, (told.get("encoding"), told.get("sheet"))),
                (told.get("with"), (told.get("encoding"),)),
            )
            if each
        ]
        logbook = open_logbook(files[0], mapping, *files[1:])
        look_up = partial(completing.stored_plates, connection)
        return read_sheet(logbook, stored.name, mapping, fixed_stations(connection), look_up)


def _changed_plates(connection: Connection, source_id: int, sheet: Sheet) -> list[str]:
    own = select(plate.c.archive + "/" + plate.c.number).where(
        plate.c.source_id == source_id, plate.c.replaced_in.is_(None)
    )
    stored = completing.stored_plates(connection, list(connection.scalars(own)))
    today, changed = {each.name: each for each in sheet.plates}, []
    for name, old in sorted(stored.items()):
        if (new := today.get(name)) is None:
            changed.append(f"plate {name} would now be refused")
        elif new.sha256 != old.values["sha256"] and (what := differences(new, old)):
            changed.append(f"plate {name} would now have other {what}")
    return changed
