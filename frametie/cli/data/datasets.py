"""Commands for named datasets."""

from typing import TYPE_CHECKING, Annotated

import typer

from frametie.cli.common import Db, Json, group, opened, print_json, print_table
from frametie.cli.selection import with_query

if TYPE_CHECKING:
    from frametie.api.data.selections import Query

app = group("Save selections under names, for --dataset and for specs.")

Name = Annotated[str, typer.Argument(metavar="NAME")]


@app.command()
@with_query
def save(
    name: Name,
    query: "Query",
    description: Annotated[str, typer.Option(metavar="TEXT", help="What it is for.")] = "",
    db: Db = None,
    json: Json = False,
) -> None:
    """Save a selection. If the name is in use, its old definition stays as NAME@VERSION."""
    with opened(db) as archive:
        saved = archive.datasets.save(name, description, **query.given())
    if json:
        print_json(saved.as_object())
    else:
        print(f"{saved.label} holds {saved.observations:,} observations.")


@app.command("list")
def list_(
    versions: Annotated[
        bool, typer.Option("--versions", help="Also old and removed definitions.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """List the datasets."""
    with opened(db) as archive:
        datasets = archive.datasets.list(versions=versions)
    if json:
        print_json({"datasets": [each.as_object() for each in datasets]})
        return
    print_table(
        ["dataset", "selection", "description", "saved by"],
        [[d.label, d.conditions, d.description, d.saved_by] for d in datasets],
    )


@app.command()
def show(name: Name, db: Db = None, json: Json = False) -> None:
    """Show the definition of NAME or NAME@VERSION, and how many observations it holds now."""
    with opened(db) as archive:
        found = archive.datasets.get(name)
    if json:
        print_json(found.as_object())
        return
    print(f"{found.label}, saved by {found.saved_by} on {found.saved_at:%Y-%m-%d}")
    print(*filter(None, [found.description, found.conditions]), sep="\n")
    print(f"It holds {found.observations:,} observations now.")


@app.command()
def remove(name: Name, db: Db = None, json: Json = False) -> None:
    """Remove a name. Its observations and its old definitions stay."""
    with opened(db) as archive:
        removed = archive.datasets.remove(name)
    if json:
        print_json(removed.as_object())
    else:
        print(f"Removed {removed.name}. Its definition stays as {removed.label}.")
