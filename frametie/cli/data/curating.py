"""Commands that correct, flag, annotate and withdraw observations, and list what was done."""

from typing import TYPE_CHECKING, Annotated

import typer

from frametie import FrametieError
from frametie.cli.common import Db, Json, group, opened, print_json, print_table
from frametie.cli.selection import with_query

if TYPE_CHECKING:
    from frametie.api.data.curation import Act
    from frametie.api.data.selections import Query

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
    wanted = _assignments(changes)
    with opened(db) as archive:
        act = archive.curate.correct(
            wanted, reason=reason, author=author, dry_run=dry_run, **query.given()
        )
    _print(act, json)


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
    with opened(db) as archive:
        act = archive.curate.flag(
            name, reason=reason, author=author, dry_run=dry_run, **query.given()
        )
    _print(act, json)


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
    with opened(db) as archive:
        act = archive.curate.unflag(
            name, reason=reason, author=author, dry_run=dry_run, **query.given()
        )
    _print(act, json)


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
    with opened(db) as archive:
        act = archive.curate.annotate(note, author=author, dry_run=dry_run, **query.given())
    _print(act, json)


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
    with opened(db) as archive:
        act = archive.curate.withdraw(
            reason=reason, author=author, dry_run=dry_run, **query.given()
        )
    _print(act, json)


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
    with opened(db) as archive:
        act = archive.curate.restore(reason=reason, author=author, dry_run=dry_run, **query.given())
    _print(act, json)


@app.command("history")
@with_query
def history_(query: "Query", db: Db = None, json: Json = False) -> None:
    """List what was done to a selection, or to the whole archive, oldest first."""
    with opened(db) as archive:
        acts = archive.curate.history(**query.given())
    if json:
        print_json({"history": [act.as_object() for act in acts]})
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
                act.conditions,
                act.reason,
            ]
            for act in acts
        ],
        align="rlllr",
    )


def _print(act: "Act", json: bool) -> None:
    if json:
        print_json(act.as_object())
    else:
        print(act)


def _assignments(written: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for each in written:
        key, equals, value = (part.strip() for part in each.partition("="))
        if not equals:
            raise FrametieError(f"{each!r} is not KEY=VALUE, as in shift_time_s=3600.")
        if values.setdefault(key, value) != value:
            raise FrametieError(f"The correction gives {key} two values.")
    return values
