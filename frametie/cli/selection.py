"""The options that select observations, for every command that takes a selection."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from frametie.api.data.selections import Query


def _option(flag: str, metavar: str, help: str, type: Any = list[str]) -> Any:
    return Annotated[type | None, typer.Option(flag, metavar=metavar, help=help)]


# By the key of a Query that each one sets. A list is given with commas, or by repeating the option.
OPTIONS = {
    "bodies": _option("--body", "BODY,...", "Numbers, names or provisional designations."),
    "stations": _option("--station", "CODE,...", "MPC codes."),
    "since": _option("--since", "DATE", "From the start of this year, day or time (TT).", str),
    "until": _option("--until", "DATE", "To the end of this year, day or time (TT).", str),
    "techniques": _option("--technique", "NAME,...", "photographic, ccd, hipparcos, ..."),
    "catalogues": _option("--catalogue", "NAME,...", "Reference catalogues, by name."),
    "sources": _option("--source", "FILE", "A loaded file, by id or name. May be repeated."),
    "plates": _option("--plate", "ARCHIVE[/NUMBER],...", "Reduced from these plates."),
    "reductions": _option("--reduction", "NAME,...", "Of plates, by name or by version."),
    "consortia": _option("--consortium", "NAME,...", "NDAC, FAST, TDAC, DR2, DR3 or FPR."),
    "kinds": _option("--kind", "KIND,...", "position, abscissa, ..."),
    "ids": _option("--id", "ID,...", "Observations, by id."),
    "cone": _option("--cone", "RA DEC RADIUS", "In degrees.", tuple[float, float, float]),
    "box": _option(
        "--box",
        "RA1 RA2 DEC1 DEC2",
        "In degrees, eastwards from RA1.",
        tuple[float, float, float, float],
    ),
    "brightest_mag": _option("--brightest", "MAG", "No brighter than this.", float),
    "faintest_mag": _option("--faintest", "MAG", "No fainter than this.", float),
    "flags": _option("--flag", "FLAG,...", "With one of these curators' flags."),
    "datasets": _option("--dataset", "NAME,...", "In one of these saved datasets."),
    "file": _option("--query", "FILE", "A selection in TOML, for unions and exclusions.", Path),
    "simulated": _option("--simulated", "include|only", "Simulated observations.", str),
    "all": Annotated[
        bool | None,
        typer.Option("--all", help="Also replaced and withdrawn rows, and every duplicate."),
    ],
}


def with_query(command: Callable[..., None]) -> Callable[..., None]:
    """Put the selection options in place of a command's parameter `query: "Query"`.

    It goes below `@app.command()`. `Query` need only be imported under TYPE_CHECKING.
    """

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {key: arguments.pop(f"query_{key}") for key in OPTIONS}
        command(query=_query(given), **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(command).parameters
    parameters = [each.replace(kind=keyword) for name, each in own.items() if name != "query"]
    parameters += [
        inspect.Parameter(f"query_{key}", keyword, default=None, annotation=annotation)
        for key, annotation in OPTIONS.items()
    ]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _query(options: dict[str, Any]) -> "Query":
    from frametie.api.data.selections import query_of

    path = options.pop("file")
    given = {key: _value(key, value) for key, value in options.items() if value not in (None, [])}
    return query_of(given, path)


def _value(key: str, value: Any) -> Any:
    if key == "cone":
        return dict(zip(("ra_deg", "dec_deg", "radius_deg"), value, strict=True))
    if key == "box":
        return {"ra_deg": value[:2], "dec_deg": value[2:]}
    if isinstance(value, list) and key != "sources":  # a file's name may hold a comma
        return listed(value)
    return value


def listed(values: list[str] | None) -> list[str]:
    """The items of an option that may be repeated, or given with commas."""
    return [item.strip() for each in values or () for item in each.split(",")]
