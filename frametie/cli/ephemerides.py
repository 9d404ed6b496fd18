"""Commands for planetary ephemerides."""

import re
from pathlib import Path
from typing import Annotated

import typer

from archive.errors import FrametieError
from frametie.cli.common import Db, Json, group, print_json, print_table, transaction

app = group("List and register planetary ephemerides.")


@app.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the ephemerides that a solve can use."""
    from archive.ephemerides import list_kernels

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
    from archive.ephemerides import register_kernel
    from archive.kernels import describe_kernel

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
