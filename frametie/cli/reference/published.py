"""Commands for results from the literature."""

import difflib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from archive.base.errors import FrametieError
from frametie.cli.common import Db, Json, group, print_json, print_table, transaction

if TYPE_CHECKING:
    from archive.reference.published import Published

app = group("Results from the literature, for a spec's compare_with.")


@app.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the published results."""
    from archive.reference.published import list_published

    with transaction(db) as connection:
        results = list_published(connection)
    if json:
        print_json({"results": [_object(result) for result in results]})
        return
    print_table(["key", "label", "location"], [[r.key, r.label, r.location] for r in results])


@app.command()
def show(
    key: Annotated[str, typer.Argument(metavar="KEY")], db: Db = None, json: Json = False
) -> None:
    """Show a result's source and values."""
    from archive.reference.published import list_published

    with transaction(db) as connection:
        results = {result.key: result for result in list_published(connection)}
    if key not in results:
        close = difflib.get_close_matches(key.lower(), results, n=1)
        hint = f"Did you mean {close[0]}?" if close else "See `frametie published list`."
        raise FrametieError(f"No published result has the key {key}. {hint}")
    if json:
        print_json(_object(results[key]))
    else:
        _print_result(results[key])


@app.command()
def add(
    file: Annotated[Path, typer.Argument(metavar="FILE")], db: Db = None, json: Json = False
) -> None:
    """Add the results in a TOML file, as docs/published.md describes it."""
    from archive.reference.published import load_published

    with transaction(db) as connection:
        added = load_published(connection, file)
    if json:
        print_json({"added": added})
    else:
        print(f"Added {', '.join(added)}." if added else "The archive has all of these already.")


def _object(result: "Published") -> dict[str, Any]:
    return vars(result) | {"values": {name: q._asdict() for name, q in result.values.items()}}


def _print_result(result: "Published") -> None:
    surmised = " (surmised)" if result.epoch_surmised else ""
    facts = {
        "in": result.location,
        "catalogue frame": result.catalogue_frame,
        "dynamical frame": result.dynamical_frame,
        "epoch": result.epoch_jd and f"JD {result.epoch_jd}{surmised}",
        "verified": None if result.verified else "no, so no difference from it is computed",
        "bodies": result.bodies,
        "equations": result.equations,
        "rejected": result.rejected,
        "σ₀": result.sigma0_mas and f"{result.sigma0_mas:g} mas",
        "note": result.note,
    }
    print(f"{result.key}: {result.citation}")
    print(*(f"{name}: {fact}" for name, fact in facts.items() if fact is not None), "", sep="\n")
    print_table(
        ["", "value", "σ", "unit"], [[name, *each] for name, each in result.values.items()], "lrr"
    )
