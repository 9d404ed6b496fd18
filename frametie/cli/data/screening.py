"""The command that checks observations against known orbits."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frametie.cli.common import Db, Json, opened, print_json, print_table
from frametie.cli.data.loading import (
    DateOrder,
    Encoding,
    Format,
    Frame,
    MappingFile,
    RaUnit,
    Sheet,
    TimeScale,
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
    limit: Annotated[float, typer.Option(min=0.1, help="Gross begins here, in arcseconds.")] = 10.0,
    db: Db = None,
    json: Json = False,
) -> None:
    """List gross residuals against the known orbits, with their likely causes.

    A FILE is read as `ingest` reads it, so --station and --body then serve a table that names none.
    """
    options: dict[str, Any] = {"format": format, "encoding": encoding, "sheet": sheet}
    options |= {"mapping": mapping, "time_scale": time_scale, "frame": frame, "ra_unit": ra_unit}
    options |= {"date_order": date_order}
    if file is None and any(options.values()):
        raise typer.BadParameter("the options for reading, such as --mapping, need a FILE")
    if file is not None:
        if query.stations[1:] or query.bodies[1:]:
            raise typer.BadParameter("with a FILE, --station and --body each take one")
        options |= {"station": next(iter(query.stations), None)}
        options |= {"body": next(iter(query.bodies), None)}
        query = query.replace(stations=(), bodies=())
    with opened(db) as archive:
        files = [file] if file else []
        checked = archive.check(*files, limit_arcsec=limit, **options, **query.given())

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
