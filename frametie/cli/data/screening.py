"""The command that checks observations against known orbits."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from archive.base.errors import FrametieError, name_some
from frametie.cli.common import Db, Json, engine_of, print_json, print_table, status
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
    from archive.base.selection import Query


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
    from archive.formats.options import ReadOptions
    from archive.ingest.loading import ingest_file
    from solver.runs.products import screening as checking

    if file is None and not query.given():
        raise FrametieError("Say what to check: a file, or a selection such as --source NAME.")
    options = ReadOptions(
        format, encoding, mapping, time_scale, frame, ra_unit, date_order, sheet=sheet
    )
    if file is None and options != ReadOptions():
        raise typer.BadParameter("the options for reading, such as --mapping, need a FILE")
    if file is not None:
        if query.stations[1:] or query.bodies[1:]:
            raise typer.BadParameter("with a FILE, --station and --body each take one")
        station, body = (next(iter(given), None) for given in (query.stations, query.bodies))
        options = replace(options, station=station, body=body)
    with engine_of(db) as engine, engine.connect() as connection, status() as show:
        show("Checking")
        if file is not None:  # never committed
            ingested = ingest_file(connection, file, options)
            query = query.replace(
                sources=[ingested.source_id], simulated="include", stations=(), bodies=()
            )
        checked = checking.check(connection, query, limit)

    if checked.without_orbit:
        bodies = name_some(checked.without_orbit)
        logging.getLogger("frametie").warning("Not checked, for want of an orbit: %s.", bodies)
    if json:
        print_json(vars(checked) | {"findings": [vars(each) for each in checked.findings]})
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
    listed = f" The first {len(checked.findings)} are listed." * (
        checked.gross > len(checked.findings)
    )
    print(f"Gross residuals: {checked.gross:,} of {checked.observations:,} observations.{listed}")
