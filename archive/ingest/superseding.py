"""Replacing a source's observations by a new reading of it, as a correction with its history."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, insert, select

from archive.base.errors import BadFileError, FrametieError, Problem
from archive.curation.edits import hand_over
from archive.db.bulk import analyse, copy_rows
from archive.db.sources import current_user, lock_for_writing
from archive.duplicates.matching import match_duplicates
from archive.ingest.differences import REFUSED, REREAD, Difference, differences
from archive.ingest.record_store import store_records
from archive.ingest.rereading import Reread, latest_options, read_again, summed_up
from archive.schema.curation import curated, curation, retired
from archive.schema.sources import source


def supersede(
    connection: Connection,
    source_id: int,
    options: dict[str, Any],
    reason: str,
    author: str | None = None,
    *,
    keep_bad: bool = False,
) -> Reread:
    """In the caller's transaction. `options` are added to those that the source was read with."""
    if not reason.strip():
        raise FrametieError("The reason is blank.")
    lock_for_writing(connection)
    name = connection.execute(select(source.c.name).where(source.c.id == source_id)).scalar_one()
    before = latest_options(connection, source_id)
    told = before | options
    with read_again(connection, source_id, told) as reading:
        found = list(differences(connection, source_id, reading))
    uncorrected = [each for each in found if not each.stored.is_corrected]
    refused = [each for each in uncorrected if each.record is None]
    if refused and not keep_bad:
        problems = [Problem(each.stored.line, each.changes[REFUSED]) for each in refused]
        raise FrametieError(
            f"{BadFileError(name, problems)} Settle these lines with the reading options, or give "
            "--keep-bad to withdraw their observations and supersede the rest."
        )

    def record(action: str, details: dict[str, Any], touched: Sequence[Difference]) -> int:
        who = {"author": (author or "").strip() or current_user(), "reason": reason.strip()}
        act = insert(curation).values(
            action=action, details=details, selection={"sources": [source_id]}, **who
        )
        act_id: int = connection.execute(act.returning(curation.c.id)).scalar_one()
        rows = ((act_id, each.stored.id) for each in touched)
        copy_rows(connection, curated, ["curation_id", "observation_id"], rows)
        return act_id

    if found or told != before:
        act_id = record("correct", {REREAD: told}, found)
        _replace(connection, source_id, act_id, [each for each in uncorrected if each.record])
    if refused:
        act_id = record("withdraw", {}, refused)
        rows = ((each.stored.id, "file_withdrawn", act_id, None) for each in refused)
        copy_rows(connection, retired, retired.c.keys(), rows)
    analyse(connection, curated, retired)
    return summed_up(source_id, name, found)


def _replace(
    connection: Connection, source_id: int, act_id: int, changed: Sequence[Difference]
) -> None:
    records = [each.record for each in changed if each.record]
    old = [each.stored.id for each in changed]
    new = store_records(connection, source_id, records)
    rows = ((was, "replaced", act_id, now) for was, now in zip(old, new, strict=True))
    copy_rows(connection, retired, retired.c.keys(), rows)
    hand_over(connection, old)
    designations = {each.stored.designation for each in changed} | {r.designation for r in records}
    match_duplicates(connection, designations)
