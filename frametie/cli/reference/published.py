"""Commands for results from the literature."""

from pathlib import Path
from typing import Annotated

import typer

from frametie.cli.common import Db, Json, group, opened, print_json, print_table

app = group("Results from the literature, for a spec's compare_with.")


@app.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the published results."""
    with opened(db) as archive:
        results = archive.published.list()
    if json:
        print_json({"results": [result.as_object() for result in results]})
        return
    print_table(["key", "label", "location"], [[r.key, r.label, r.location] for r in results])


@app.command()
def show(
    key: Annotated[str, typer.Argument(metavar="KEY")], db: Db = None, json: Json = False
) -> None:
    """Show a result's source and values."""
    with opened(db) as archive:
        result = archive.published.get(key)
    if json:
        print_json(result.as_object())
        return
    print(f"{result.key}: {result.citation}")
    print(*(f"{name}: {fact}" for name, fact in result.facts.items()), "", sep="\n")
    print_table(
        ["", "value", "σ", "unit"], [[name, *each] for name, each in result.values.items()], "lrr"
    )


@app.command()
def add(
    file: Annotated[Path, typer.Argument(metavar="FILE")], db: Db = None, json: Json = False
) -> None:
    """Add the results in a TOML file, as docs/guides/published.md describes it."""
    with opened(db) as archive:
        added = archive.published.add(file)
    if json:
        print_json({"added": added})
    else:
        print(f"Added {', '.join(added)}." if added else "The archive has all of these already.")
