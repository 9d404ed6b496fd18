"""The command that says what drives a result."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import frametie
from frametie.cli.common import Db, Json, RunName, opened, print_json, print_table

Figure = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also draw it, as .svg, .pdf or .png.")
]


def influence(
    run: RunName,
    parameter: Annotated[str, typer.Argument(help="One of the run's parameters, such as eps_z.")],
    by: Annotated[
        Literal["body", "station", "catalogue", "year", "observation"] | None,
        typer.Option(help="Only this kind. Default: all five."),
    ] = None,
    body: Annotated[
        str | None, typer.Option(help="The body whose own parameter it is, as for a2.")
    ] = None,
    most: Annotated[
        int, typer.Option(min=0, metavar="N", help="List so many of each kind; 0 lists all.")
    ] = 8,
    figure: Figure = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show how a parameter would change without each body, station, year and so on."""
    from frametie.api.results.influence import EXPLAINED, caption, cells, headline

    with opened(db) as archive:
        found = archive.influence(run, parameter, by=by, body=body, most=most or None)
    if json:
        print_json(found.as_object())
    else:
        print(headline(found))
        for kind in found.by:
            print(f"\n{caption(found, kind)}")
            print_table(*cells(found, kind), align="lrrrrr")
        print("", EXPLAINED, *found.warnings, sep="\n")
    if figure:
        frametie.charts.save(frametie.charts.influence_plot(found), figure)
