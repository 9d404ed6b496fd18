"""The command that plans a campaign."""

from typing import Annotated

import typer

import frametie
from frametie.cli.analysis.solving import Set
from frametie.cli.common import Db, Json, opened, print_json, print_table


def simulate(
    spec: Annotated[str, typer.Argument(help="A TOML file or a preset that has a [campaign].")],
    settings: Set = None,
    trials: Annotated[
        int | None, typer.Option(min=2, metavar="N", help="Also solve N trials with noise.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="S", help="Use this one, not the spec's.")
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Predict the errors of a simulated campaign, or try it many times. Stores nothing."""
    from frametie.api.analysis.simulation import cells, headline, notes

    edited = frametie.Spec(spec).edited(settings or [])
    with opened(db) as archive:
        simulation = archive.simulate(edited, trials=trials, seed=seed)
    if json:
        print_json(simulation.as_object())
        return
    heading, rows = cells(simulation)
    print(*headline(simulation), "", sep="\n")
    print_table(heading, rows, "ll".ljust(len(heading), "r"))
    print("", *notes(simulation), sep="\n")
