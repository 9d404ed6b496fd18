"""Commands for named datasets."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from frametie.cli.common import Db, Json, group, print_json, print_table, transaction
from frametie.cli.selection import with_query

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from archive.base.selection import Query
    from archive.query.datasets import Dataset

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
    from archive.query.datasets import save_dataset

    with transaction(db) as connection:
        saved = _counted(connection, save_dataset(connection, name, query, description))
    if json:
        print_json(saved)
    else:
        print(f"{saved['name']}@{saved['version']} holds {saved['observations']:,} observations.")


@app.command("list")
def list_(
    versions: Annotated[
        bool, typer.Option("--versions", help="Also old and removed definitions.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """List the datasets."""
    from archive.query.datasets import list_datasets

    with transaction(db) as connection:
        datasets = list_datasets(connection, versions)
    if json:
        print_json({"datasets": [_object(each) for each in datasets]})
        return
    print_table(
        ["dataset", "selection", "description", "saved by"],
        [[d.label, d.selection.describe(), d.description, d.saved_by] for d in datasets],
    )


@app.command()
def show(name: Name, db: Db = None, json: Json = False) -> None:
    """Show the definition of NAME or NAME@VERSION, and how many observations it holds now."""
    from archive.query.datasets import get_dataset

    with transaction(db) as connection:
        found = get_dataset(connection, name)
        shown = _counted(connection, found)
    if json:
        print_json(shown)
        return
    print(f"{found.label}, saved by {found.saved_by} on {found.saved_at:%Y-%m-%d}")
    print(*filter(None, [found.description, found.selection.describe()]), sep="\n")
    print(f"It holds {shown['observations']:,} observations now.")


@app.command()
def remove(name: Name, db: Db = None, json: Json = False) -> None:
    """Remove a name. Its observations and its old definitions stay."""
    from archive.query.datasets import remove_dataset

    with transaction(db) as connection:
        removed = remove_dataset(connection, name)
    if json:
        print_json(_object(removed))
    else:
        print(f"Removed {removed.name}. Its definition stays as {removed.label}.")


def _object(dataset: "Dataset") -> dict[str, Any]:
    return vars(dataset) | {"selection": dataset.selection.given()}


def _counted(connection: "Connection", dataset: "Dataset") -> dict[str, Any]:
    """Counting also finds a body, a station or a file that the archive does not know."""
    from archive.base.selection import Query
    from archive.query.conditions import count, query_condition

    selected = query_condition(connection, Query(datasets=(dataset.label,)))
    return _object(dataset) | {"observations": count(connection, selected)}
