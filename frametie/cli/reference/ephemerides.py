"""Commands for planetary ephemerides."""

import re
from pathlib import Path
from typing import Annotated

import typer

from archive.base.errors import FrametieError
from frametie.cli.common import Db, Json, group, print_json, print_table, transaction

app = group("List, register and tie planetary ephemerides.")


@app.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the ephemerides that a solve can use."""
    from archive.reference.ephemerides import list_kernels

    with transaction(db) as connection:
        kernels = list_kernels(connection)
    if json:
        print_json(
            {"ephemerides": [vars(kernel) | {"path": str(kernel.file)} for kernel in kernels]}
        )
        return
    rows = [
        [k.name, k.span, len(k.asteroid_gm), k.sha256[:12], k.path or "installed"] for k in kernels
    ]
    print_table(["name", "span", "asteroid masses", "SHA-256", "file"], rows, align="llr")


@app.command()
def add(
    kernel: Annotated[
        Path, typer.Argument(help="An SPK file of type 2 or 3. It is used in place.")
    ],
    name: Annotated[str | None, typer.Option(help="Default: the file's name.")] = None,
    constants: Annotated[
        Path | None,
        typer.Option(
            help="JSON. Default: NAME.constants.json beside it, or the kernel's comments."
        ),
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Register a kernel with its constants."""
    from archive.formats.kernels import describe_kernel
    from archive.reference.ephemerides import register_kernel

    name = (name or kernel.stem).lower()
    if not re.fullmatch(r"[\w.-]+", name):
        raise FrametieError(f"{name!r} cannot name an ephemeris: give a single word with --name.")
    described = describe_kernel(name, kernel, constants)
    with transaction(db) as connection:
        register_kernel(connection, described)
    if json:
        print_json(vars(described))
    else:
        print(f"{name} is registered. It covers {described.span}.")


@app.command()
def tie(
    first: Annotated[str, typer.Argument(metavar="A")],
    second: Annotated[str, typer.Argument(metavar="B")],
    since: Annotated[int, typer.Option(min=1, max=9999, help="The first year compared.")] = 1961,
    until: Annotated[int, typer.Option(min=1, max=9999, help="The last.")] = 1995,
    epoch: Annotated[str, typer.Option(help="A date or a JD.")] = "2448439.5",
    db: Db = None,
    json: Json = False,
) -> None:
    """The rotation of B against A, from their orbits of the Earth and Moon."""
    from archive.base.timescales import calendar_date, read_epoch
    from archive.reference.ephemerides import get_kernel
    from solver.dynamics.ephemeris import Ephemeris
    from solver.results.direct_tie import direct_tie
    from solver.results.wording import quantity

    epoch_jd = read_epoch(epoch)
    with transaction(db) as connection:
        a, b = (get_kernel(connection, name) for name in (first, second))
    found = direct_tie(Ephemeris(a), Ephemeris(b), (since, until), epoch_jd)
    if json:
        parameters = {name: each._asdict() for name, each in found.parameters.items()}
        about = {"a": a.name, "b": b.name, "since": since, "until": until, "epoch_jd": epoch_jd}
        print_json(about | {"parameters": parameters, "covariance": found.covariance.tolist()})
        return
    print(f"{found.label}, over {since}–{until}, at {calendar_date(epoch_jd)} (JD {epoch_jd})\n")
    print_table(
        ["", "unit", "value"],
        [[n, q.unit, quantity(q)] for n, q in found.parameters.items()],
        align="llr",
    )
    print("\nThe errors show how far the two orbits are from differing by a rotation alone.")
