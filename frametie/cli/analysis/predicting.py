"""The command that predicts a body's places from a run."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from frametie import FrametieError
from frametie.api.rows import rows_of
from frametie.cli.analysis.runs import TableFormat, print_caveats
from frametie.cli.common import (
    Db,
    Json,
    RunName,
    file_or_stdout,
    opened,
    print_json,
    print_table,
)

# The heading and the format of each column after the place.
SHOWN = {
    "distance_au": ("Δ (au)", ".8f"),
    "phase_angle_deg": ("phase (°)", ".2f"),
    "ra_rate_arcsec_h": ("east (″/h)", ".3f"),
    "dec_rate_arcsec_h": ("north (″/h)", ".3f"),
    "major_mas": ("major (mas)", ".1f"),
    "minor_mas": ("minor (mas)", ".1f"),
    "major_angle_deg": ("PA (°)", ".0f"),
}


def predict(
    run: RunName,
    body: Annotated[str, typer.Argument(help="A number, designation or name.")],
    dates: Annotated[
        list[str] | None, typer.Argument(help="As 2026-03-04, 2026-03-04T21:30 or a Julian Date.")
    ] = None,
    station: Annotated[str, typer.Option(help="An MPC code; 500 is the geocentre.")] = "500",
    first: Annotated[str | None, typer.Option("--from", help="The first date of a range.")] = None,
    last: Annotated[str | None, typer.Option("--to", help="Its last date.")] = None,
    step: Annotated[str | None, typer.Option(help="As 10d, 6h, 5min or 30s. Default: 1d.")] = None,
    time_scale: Annotated[str, typer.Option(help="Of the dates: UT, UT1, TT or TDB.")] = "UT",
    frame: Annotated[
        Literal["ephemeris", "catalogue"],
        typer.Option(help="`catalogue` applies the run's rotation, to compare with stars."),
    ] = "ephemeris",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write a .csv, .ecsv, .parquet or .vot file instead."),
    ] = None,
    format: TableFormat = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Predict a body's astrometric places, with errors, from a run's orbit."""
    from frametie.api.output import write_table

    if json and format and not output:
        raise FrametieError("Give --json or --format, not both.")
    if (first or last or step) if dates else not (first and last):
        raise FrametieError("Give either some dates, or a range with --from and --to.")
    with opened(db) as archive:
        found = archive.run(run)
        table = archive.predict(
            found,
            body,
            dates or None,
            first=first,
            last=last,
            step=step,
            station=station,
            time_scale=time_scale,
            frame=frame,
        )
    if output or format:
        write_table(table, file_or_stdout(output), format)
    if json:
        print_json({"run": found.label, "predictions": rows_of(table)})
    elif not (output or format):
        rows = rows_of(table)
        print_caveats(found)
        print(
            f"Astrometric places of {rows[0]['body']} from station {rows[0]['station']}, "
            f"in the frame of {rows[0]['frame']}, by run {found.label}. "
            "The ellipse is the formal 1σ.\n"
        )
        heading = [rows[0]["time_scale"], "RA", "Dec", *(title for title, _ in SHOWN.values())]
        print_table(heading, map(_cells, rows), align="lll" + "r" * len(SHOWN))


def _cells(row: dict[str, Any]) -> list[str]:
    import erfa

    _, (hours, minutes, seconds, fraction) = erfa.d2tf(5, row["ra_deg"] / 360)
    ra = f"{hours % 24:02d} {minutes:02d} {seconds:02d}.{fraction:05d}"
    sign, (degrees, minutes, seconds, fraction) = erfa.d2tf(4, row["dec_deg"] / 24)
    dec = f"{sign.decode()}{degrees:02d} {minutes:02d} {seconds:02d}.{fraction:04d}"
    rest = (
        "" if row[name] is None else format(row[name], form) for name, (_, form) in SHOWN.items()
    )
    return [row["time"].removesuffix(".000"), ra, dec, *rest]
