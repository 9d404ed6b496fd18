"""Commands that correct, flag, annotate and withdraw observations, and list what was done."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from archive.base.errors import FrametieError
from frametie.cli.common import Db, Json, group, print_json, print_table, transaction
from frametie.cli.selection import with_query

if TYPE_CHECKING:
    from archive.base.selection import Query
    from archive.curation.curator import Curator
    from archive.query.history import Act

app = group("Correct, flag, annotate and withdraw observations. Stored runs are not affected.")

Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why, for the history.")]
Author = Annotated[
    str | None,
    typer.Option("--author", metavar="NAME", help="Default: FRAMETIE_USER, or your login."),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would be done; store nothing.")]
Flag = Annotated[str, typer.Argument(metavar="FLAG", help="A word of your choice.")]


@app.command()
@with_query
def correct(
    changes: Annotated[list[str], typer.Argument(metavar="KEY=VALUE...")],
    query: "Query",
    reason: Reason,
    author: Author = None,
    dry_run: DryRun = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Replace observations by corrected ones.

    For any selection: body, station, catalogue, technique, time_scale, mag, shift_time_s,
    shift_ra_arcsec, shift_dec_arcsec, negate_dec=true. For one observation: time, ra_deg, dec_deg.
    """
    from archive.curation.edits import Changes

    wanted = Changes.from_mapping(_assignments(changes), "the correction")
    _act(lambda curator: curator.correct(query, wanted), reason, author, dry_run, db, json)


@app.command()
@with_query
def flag(
    name: Flag,
    query: "Query",
    reason: Reason,
    author: Author = None,
    dry_run: DryRun = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Flag observations, so that selections can include, exclude or weight them."""
    _act(lambda curator: curator.flag(query, name), reason, author, dry_run, db, json)


@app.command()
@with_query
def unflag(
    name: Flag,
    query: "Query",
    reason: Reason,
    author: Author = None,
    dry_run: DryRun = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Take a flag off observations."""
    _act(lambda curator: curator.unflag(query, name), reason, author, dry_run, db, json)


@app.command()
@with_query
def annotate(
    note: Annotated[str, typer.Argument(metavar="NOTE")],
    query: "Query",
    author: Author = None,
    dry_run: DryRun = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Add a note to the history of observations."""
    _act(lambda curator: curator.annotate(query), note, author, dry_run, db, json)


@app.command()
@with_query
def withdraw(
    query: "Query",
    reason: Reason,
    author: Author = None,
    dry_run: DryRun = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Leave observations, and their duplicates, out of queries and solves.

    With --source alone, whole files are withdrawn, and other files' copies take their place.
    """
    _act(lambda curator: curator.withdraw(query), reason, author, dry_run, db, json)


@app.command()
@with_query
def restore(
    query: "Query",
    reason: Reason,
    author: Author = None,
    dry_run: DryRun = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Bring withdrawn observations back."""
    _act(lambda curator: curator.restore(query), reason, author, dry_run, db, json)


@app.command("history")
@with_query
def history_(query: "Query", db: Db = None, json: Json = False) -> None:
    """List what was done to a selection, or to the whole archive, oldest first."""
    from archive.query.conditions import any_row_condition
    from archive.query.history import history

    with transaction(db) as connection:
        acts = history(connection, any_row_condition(connection, query) if query.given() else None)
    if json:
        print_json({"history": [vars(act) for act in acts]})
        return
    print_table(
        ["act", "when", "author", "what", "rows", "selection", "reason"],
        [
            [
                str(act.id),
                f"{act.made_at:%Y-%m-%d %H:%M}",
                act.author,
                act.what,
                act.observations,
                query.model_validate(act.selection).describe(),
                act.reason,
            ]
            for act in acts
        ],
        align="rlllr",
    )


def _act(
    do: Callable[["Curator"], "Act"],
    reason: str,
    author: str | None,
    dry_run: bool,
    db: str | None,
    json: bool,
) -> None:
    from archive.curation.curator import Curator

    with transaction(db) as connection:
        act = do(Curator(connection, reason, author))
        if dry_run:
            connection.rollback()
    if json:
        print_json(vars(act) | ({"id": None} if dry_run else {}))
    else:
        lead = "Dry run, nothing stored" if dry_run else f"Act {act.id}"
        rows = (
            "1 row" if act.observations == 1 else f"{act.observations:,} rows, duplicates included"
        )
        print(f"{lead}: {act.what}, on {rows}.")


def _assignments(written: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for each in written:
        key, equals, value = (part.strip() for part in each.partition("="))
        if not equals:
            raise FrametieError(f"{each!r} is not KEY=VALUE, as in shift_time_s=3600.")
        if values.setdefault(key, value) != value:
            raise FrametieError(f"The correction gives {key} two values.")
    return values
