"""The command that checks observations against known orbits."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from frametie.cli.common import Db, Json, opened, print_json, print_table
from frametie.cli.data.loading import (
    Columns,
    DateOrder,
    Day,
    Duration,
    Encoding,
    Format,
    Frame,
    Ignore,
    MappingFile,
    RaUnit,
    Sheet,
    TimeScale,
    reading_options,
)
from frametie.cli.selection import with_query

if TYPE_CHECKING:
    from frametie.api.data.selections import Query


@with_query
def check(
    query: "Query",
    file: Annotated[Path | None, typer.Argument(help="A file to check without loading it.")] = None,
    format: Format = None,
    encoding: Encoding = None,
    mapping: MappingFile = None,
    time_scale: TimeScale = None,
    frame: Frame = None,
    ra_unit: RaUnit = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
    column: Columns = None,
    ignore: Ignore = None,
    day: Day = None,
    duration_s: Duration = None,
    limit: Annotated[float, typer.Option(min=0.1, help="Gross begins here, in arcseconds.")] = 10.0,
    db: Db = None,
    json: Json = False,
) -> None:
    """List gross residuals against the known orbits, with their likely causes.

    A FILE is read as `ingest` reads it, so --station and --body then serve a table that names none.
    """
    options, selection = reading_options(locals()), query.given()
    if file is None and options:
        raise typer.BadParameter("the options for reading, such as --mapping, need a FILE")
    if file is not None:
        if query.stations[1:] or query.bodies[1:]:
            raise typer.BadParameter("with a FILE, --station and --body each take one")
        for option, key in (("station", "stations"), ("body", "bodies")):
            options[option] = selection.pop(key, [None])[0]
    with opened(db) as archive:
        files = [file] if file else []
        checked = archive.check(*files, limit_arcsec=limit, **options, **selection)

    for name, problem in checked.problems:
        print(problem.describe(name), file=sys.stderr)
    for warning in checked.warnings:
        print(warning, file=sys.stderr)
    if json:
        print_json(checked.as_object())
        return
    if checked.findings:
        print_table(
            [
                "id",
                "file",
                "line",
                "body",
                "station",
                "time",
                "residual (″)",
                "likely cause",
                "then (″)",
            ],
            [
                [
                    "" if file else str(f.id),
                    *(f.source, str(f.line), f.body, f.station, f.obs_time),
                    f"{f.residual_arcsec:,.1f}",
                    f.cause,
                    f.remaining_arcsec and f"{f.remaining_arcsec:.1f}",
                ]
                for f in checked.findings
            ],
            align="rlrlllrlr",
        )
    print(checked.summary)
