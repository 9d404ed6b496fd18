"""Commands for planetary ephemerides."""

from pathlib import Path
from typing import Annotated

import typer

from frametie.cli.common import Db, Json, group, opened, print_json, print_table

app = group("List, register and tie planetary ephemerides.")


@app.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the ephemerides that a solve can use."""
    with opened(db) as archive:
        kernels = archive.ephemerides.list()
    if json:
        print_json({"ephemerides": [kernel.as_object() for kernel in kernels]})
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
            help="JPL's header file, a text kernel (.tpc) or JSON. By default they are sought in "
            "the kernel's comments and beside it."
        ),
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Register a kernel with its constants."""
    with opened(db) as archive:
        added = archive.ephemerides.add(kernel, name=name, constants=constants)
    if json:
        print_json(added.as_object())
    else:
        print(f"{added.name} is registered. It covers {added.span}.")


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
    with opened(db) as archive:
        found = archive.ephemerides.tie(first, second, since=since, until=until, epoch=epoch)
    if json:
        print_json(found.as_object())
        return
    print(f"{found.title}\n")
    print_table(["", "unit", "value"], found.rows, align="llr")
    print(f"\n{found.NOTE}")
