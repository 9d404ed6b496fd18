"""The decisions of curators that hold now. Later ones overrule earlier ones, and all are kept."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, select

from archive.db.bulk import among
from archive.schema.measuring import detection, identification
from archive.schema.reference import designation


def standing_decisions(
    connection: Connection, exposure_ids: Sequence[int], lists: Mapping[int, Any]
) -> dict[int, list[Any]]:
    """By exposure: the last word on each body and label, with its image if that is in a list.

    `lists` has the source list of each exposure that has one. Decisions belong to it.
    """
    i, d = identification.c, detection.c
    exposure_of = {listed.id: id for id, listed in lists.items()}
    on_sheets = i.source_list_id.is_(None) & among(i.exposure_id, {*exposure_ids} - lists.keys())
    query = (
        select(identification, designation.c.body, *d["x", "y", "error", "mag"])
        .outerjoin(designation)
        .outerjoin(detection, (d.source_list_id == i.source_list_id) & (d.line == i.line))
        .where(on_sheets | among(i.source_list_id, exposure_of))
        .order_by(i.id)
    )
    standing: dict[int, list[Any]] = defaultdict(list)
    for row in connection.execute(query):
        id = exposure_of.get(row.source_list_id, row.exposure_id)
        standing[id] = [*(old for old in standing[id] if not _overrules(row, old)), row]
    return standing


def is_accepted(decision: Any) -> bool:
    return bool(decision.decision != "rejected")


def _overrules(new: Any, old: Any) -> bool:
    """A body has one image, and an image is one body."""
    same_image = is_accepted(new) and is_accepted(old) and new.line == old.line
    return same_image or (new.body, new.label) == (old.body, old.label)
