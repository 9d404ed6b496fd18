"""Commands for who may do what on a shared server."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from frametie.cli.common import Db, Json, group, print_json, print_table, transaction

if TYPE_CHECKING:
    from sqlalchemy import Connection

app = group("Readers, analysts and curators, on a shared server.")

User = Annotated[str, typer.Argument(help="A user of the PostgreSQL server.")]


@app.command()
def grant(
    role: Literal["reader", "analyst", "curator"], user: User, db: Db = None, json: Json = False
) -> None:
    """Give a user a role, in place of any other. The first grant makes the server's groups."""
    from archive.db import roles

    with transaction(db) as connection:
        roles.grant(connection, role, user)
        _show(connection, json)


@app.command()
def revoke(user: User, db: Db = None, json: Json = False) -> None:
    """Take a user's role away."""
    from archive.db import roles

    with transaction(db) as connection:
        roles.revoke(connection, user)
        _show(connection, json)


@app.command("list")
def list_roles(db: Db = None, json: Json = False) -> None:
    """List the users of each role."""
    with transaction(db) as connection:
        _show(connection, json)


def _show(connection: "Connection", json: bool) -> None:
    from archive.db import roles

    groups = roles.group_names(connection)
    rows = [(role, groups[role], users) for role, users in roles.members(connection).items()]
    if json:
        print_json({"roles": [{"role": r, "group": g, "users": users} for r, g, users in rows]})
    elif rows:
        print_table(["role", "group", "users"], [(r, g, ", ".join(users)) for r, g, users in rows])
    else:
        print("No one has a role yet: see `frametie roles grant --help`.")
