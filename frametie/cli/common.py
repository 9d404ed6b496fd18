"""What all commands share: options, the open database, and the two output streams."""

import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import frametie
from frametie.api.output import Output

if TYPE_CHECKING:
    from frametie.api.data.loading import Account

Db = Annotated[
    str | None,
    typer.Option(
        "--db",
        metavar="URL|FOLDER",
        help="A postgresql:// URL, or a folder for the embedded server. Default: FRAMETIE_DB.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
RunName = Annotated[
    str, typer.Argument(metavar="RUN", help="An id, NAME@VERSION, or NAME for its latest version.")
]


def group(help: str) -> typer.Typer:
    return typer.Typer(
        help=help,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def opened(db: str | None) -> "frametie.Archive":
    """Use it in `with`. Only here does a command begin to wait for the API's imports."""
    return frametie.Archive(db)


def print_json(value: dict[str, Any]) -> None:
    print(json.dumps(value, indent=2, allow_nan=False, default=lambda each: each.isoformat()))


def print_account(account: "Account", json: bool) -> None:
    """How a table was read. With `json`, which holds the rest, only its warnings."""
    if account.rows and not json:
        print(account)
    for warning in account.warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def print_table(heading: Sequence[str], rows: Iterable[Sequence[Any]], align: str = "") -> None:
    """`align` has an "l" or "r" for each column; the default is left. Cells are never markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title, side in zip(heading, align.ljust(len(heading), "l"), strict=True):
        table.add_column(Text(title), justify="right" if side == "r" else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:,}" if type(value) is int else str(value)


def file_or_stdout(path: Path | None) -> Output:
    """What an export of the API takes as its output."""
    return path or cast(Output, sys.stdout.buffer)
