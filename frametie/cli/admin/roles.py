"""Commands for who may do what on a shared server."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from frametie.cli.common import Db, Json, group, opened, print_json, print_table

if TYPE_CHECKING:
    from frametie.api.admin.roles import Group

app = group("Readers, analysts and curators, on a shared server.")

User = Annotated[str, typer.Argument(help="A user of the PostgreSQL server.")]


@app.command()
def add(
    role: Annotated[Literal["reader", "analyst", "curator"], typer.Argument(help="Their role.")],
    user: Annotated[str, typer.Argument(help="The new user's name.")],
    passfile: Annotated[
        Path | None,
        typer.Option(help="For a service: keep a random password in this file, for PGPASSFILE."),
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Add a user to the server, with a role. The password is asked for, or read from a pipe."""
    with opened(db) as archive:
        password = None if passfile else _password()
        _show(archive.roles.add(role, user, password=password, passfile=passfile), json)


def _password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


@app.command()
def grant(
    role: Literal["reader", "analyst", "curator"], user: User, db: Db = None, json: Json = False
) -> None:
    """Give a user a role, in place of any other. The first grant makes the server's groups."""
    with opened(db) as archive:
        _show(archive.roles.grant(role, user), json)


@app.command()
def revoke(user: User, db: Db = None, json: Json = False) -> None:
    """Take a user's role away."""
    with opened(db) as archive:
        _show(archive.roles.revoke(user), json)


@app.command("list")
def list_roles(db: Db = None, json: Json = False) -> None:
    """List the users of each role."""
    with opened(db) as archive:
        _show(archive.roles.list(), json)


def _show(groups: "list[Group]", json: bool) -> None:
    if json:
        print_json({"roles": [each.as_object() for each in groups]})
    elif groups:
        rows = [(each.role, each.group, ", ".join(each.users)) for each in groups]
        print_table(["role", "group", "users"], rows)
    else:
        print("No one has a role yet: see `frametie roles grant --help`.")
