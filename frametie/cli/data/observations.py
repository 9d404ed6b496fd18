"""The command that lists, counts and exports observations."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from frametie.cli.common import Db, Json, file_or_stdout, opened, print_json, print_table
from frametie.cli.selection import with_query

if TYPE_CHECKING:
    from frametie import Archive
    from frametie.api.data.selections import Query

ROWS_SHOWN = 20


@with_query
def observations(
    query: "Query",
    format: Annotated[
        str | None,
        typer.Option(help="csv, ecsv, parquet, votable, obs80, ades-xml or ades-psv."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A file, whose name may give the format."),
    ] = None,
    count: Annotated[bool, typer.Option("--count", help="Only say how many.")] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show the first of the selected observations, count them, or export them all."""
    if count and (format or output):
        raise typer.BadParameter("--count writes nothing, so it takes no --format or --output.")
    if json and format and not output:
        raise typer.BadParameter("--json and --format would share standard output: add --output.")
    with opened(db) as archive:
        if format or output:
            _export(archive, query, format, output, json)
        elif not count:
            _show(archive, query, json)
        elif json:
            print_json({"count": archive.count(**query.given())})
        else:
            print(archive.count(**query.given()))


def _export(
    archive: "Archive", query: "Query", format: str | None, output: Path | None, json: bool
) -> None:
    exported = archive.export(file_or_stdout(output), format, **query.given())
    for note in exported.notes:
        print(note, file=sys.stderr)
    if output:
        print(f"Wrote {exported.written:,} observations to {output}.", file=sys.stderr)
    if json:
        print_json({"file": str(output), **exported.as_object()})


def _show(archive: "Archive", query: "Query", json: bool) -> None:
    total = archive.count(**query.given())
    rows = archive.observation_rows(None if json else ROWS_SHOWN, **query.given())
    if json:
        print_json({"count": total, "observations": rows})
        return
    if rows:
        print_table(
            ["id", "body", "station", "TT", "RA (°)", "Dec (°)", "technique", "source", "remark"],
            [
                [
                    *(str(row["id"]), row["body"], row["station"], f"{row['tt']:%F %T}"),
                    *_measured(row),
                    row["technique"],
                    f"{row['source']}:{row['line']}",
                    _remark(row),
                ]
                for row in rows
            ],
            align="rrllrr",
        )
    more = f"; these are the first {len(rows)}. --format csv gives all" if total > len(rows) else ""
    print(f"{total:,} observation{'' if total == 1 else 's'}{more}.")


def _measured(row: dict[str, object]) -> tuple[str, str]:
    """The place. A radar echo and its error stand in its stead, with their unit."""
    for name, unit in (("delay_us", "µs"), ("doppler_hz", "Hz"), ("range_rate_km_d", "km/d")):
        if row[name] is not None:
            return f"{row[name]} {unit}", f"± {row[f'rms_{name}']:g} {unit}"
    return f"{row['ra_deg']:.6f}", f"{row['dec_deg']:+.6f}"


def _remark(row: dict[str, object]) -> str:
    remarks = (
        row["simulated"] and "simulated",
        not row["current"] and "replaced, withdrawn or bundled",
        row["caveat"],
        row["flags"],
    )
    return ", ".join(str(remark) for remark in remarks if remark)
