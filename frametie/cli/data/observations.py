"""The command that lists, counts and exports observations."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from archive.base.errors import FrametieError
from frametie.cli.common import Db, Json, output_stream, print_json, print_table, transaction
from frametie.cli.selection import with_query

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from archive.base.selection import Query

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
    from archive.export.observations import count_observations, observations_format

    if count and (format or output):
        raise typer.BadParameter("--count writes nothing, so it takes no --format or --output.")
    if json and format and not output:
        raise typer.BadParameter("--json and --format would share standard output: add --output.")
    if format or output:
        format = observations_format(format, output)
    with transaction(db) as connection:
        if format:
            _export(connection, query, format, output, json)
        elif not count:
            _show(connection, query, json)
        elif json:
            print_json({"count": count_observations(connection, query)})
        else:
            print(count_observations(connection, query))


def _export(
    connection: "Connection", query: "Query", format: str, output: Path | None, json: bool
) -> None:
    from archive.export.observations import export_observations

    with output_stream(output) as out:
        written, left_out, lost = export_observations(connection, query, format, out)
        notes = [f"Left out {n:,} that {format} cannot hold: {why}." for why, n in left_out.items()]
        if left_out and not written:
            raise FrametieError(" ".join([*notes, "Nothing is left; --format csv holds them all."]))
    notes += [f"{n:,} lost {what}, for which {format} has no room." for what, n in lost.items()]
    if output:
        notes.append(f"Wrote {written:,} observations to {output}.")
    for note in notes:
        print(note, file=sys.stderr)
    if json:
        counts = {"written": written, "left_out": left_out, "lost": lost}
        print_json({"file": str(output), "format": format, **counts})


def _show(connection: "Connection", query: "Query", json: bool) -> None:
    from archive.export.observations import count_observations, observation_rows

    total = count_observations(connection, query)
    rows = observation_rows(connection, query, limit=None if json else ROWS_SHOWN)
    if json:
        print_json({"count": total, "observations": rows})
        return
    if rows:
        print_table(
            ["id", "body", "station", "TT", "RA (°)", "Dec (°)", "technique", "source", "remark"],
            [
                [
                    *(str(row["id"]), row["body"], row["station"], f"{row['tt']:%F %T}"),
                    *(f"{row['ra_deg']:.6f}", f"{row['dec_deg']:+.6f}", row["technique"]),
                    f"{row['source']}:{row['line']}",
                    _remark(row),
                ]
                for row in rows
            ],
            align="rrllrr",
        )
    more = f"; these are the first {len(rows)}. --format csv gives all" if total > len(rows) else ""
    print(f"{total:,} observation{'' if total == 1 else 's'}{more}.")


def _remark(row: dict[str, object]) -> str:
    remarks = (
        row["simulated"] and "simulated",
        not row["current"] and "replaced or withdrawn",
        row["caveat"],
        row["flags"],
    )
    return ", ".join(str(remark) for remark in remarks if remark)
