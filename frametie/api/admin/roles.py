"""Readers, analysts and curators on a shared server."""

from __future__ import annotations

import builtins
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.db import logins, roles
from archive.db.roles import Role
from archive.db.sources import current_user
from frametie.api.part import Part


@dataclass(frozen=True)
class Group:
    """A `role`, the PostgreSQL `group` that has its rights, and its `users`."""

    role: Role
    group: str
    users: list[str]

    def as_object(self) -> dict[str, Any]:
        """The role as `frametie roles list --json` gives it."""
        return asdict(self)

    def _repr_html_(self) -> str:
        return html_table(f"{self.role} ({self.group})", ["user"], [[each] for each in self.users])


@dataclass(frozen=True)
class Rights:
    """What you may do in an archive, and the name under which it is recorded.

    `is_signed` says that the server vouches for `user`. On the embedded one it does not, and the
    name is FRAMETIE_USER or your login.
    """

    user: str
    is_signed: bool
    may_solve: bool
    may_curate: bool

    @property
    def role(self) -> Role:
        """The highest role whose rights you have."""
        return "curator" if self.may_curate else "analyst" if self.may_solve else "reader"


class Roles(Part):
    """Who may do what on a shared PostgreSQL server.

    A reader may look and export. An analyst may also solve, simulate and save datasets. A curator
    may also load and correct data. Only the archive's owner gives roles, and needs none.
    """

    def mine(self) -> Rights:
        """Who you are to the archive, and what you may do in it.

        >>> archive.roles.mine().may_curate
        True
        """
        with self._transaction() as connection:
            signed = logins.signature(connection)
            may = logins.may_solve(connection), roles.may_curate(connection)
        return Rights(signed or current_user(), signed is not None, *may)

    def add(
        self,
        role: Role,
        user: str,
        *,
        password: str | None = None,
        passfile: str | Path | None = None,
    ) -> builtins.list[Group]:
        """Add a user to the server, with a role. Returns the roles as `list` does.

        Give a person a `password`. For a service such as a worker give a `passfile` instead: a
        random password is kept in that file, for the service to name in PGPASSFILE. That call may
        be repeated, and then sets the user's password to the file's.

        >>> archive.roles.add("reader", "postgres", password="not for long")
        Traceback (most recent call last):
        archive.base.errors.FrametieError: The server has a user postgres already. ...
        """
        if (password is None) == (passfile is None):
            raise FrametieError("add: give either a `password` or a `passfile`.")
        with self._transaction() as connection:
            is_you = user == logins.session_user(connection)
            if is_you or (passfile is None and logins.has_user(connection, user)):
                raise FrametieError(
                    f"The server has a user {user} already. `frametie roles grant` gives a role."
                )
            if passfile is not None:
                password = logins.password_in(Path(passfile).expanduser(), user)
            logins.set_login(connection, user, password or "")
            roles.grant(connection, role, user)
        return self.list()

    def grant(self, role: Role, user: str) -> builtins.list[Group]:
        """Give a user of the server a role, in place of any other. Returns the roles as `list`.

        The first grant makes the server's groups. The user must exist:

        >>> archive.roles.grant("reader", "nobody")
        Traceback (most recent call last):
        archive.base.errors.FrametieError: The server has no user 'nobody'. ...
        """
        with self._transaction() as connection:
            roles.grant(connection, role, user)
        return self.list()

    def revoke(self, user: str) -> builtins.list[Group]:
        """Take away a user's role, if there is one. Returns the roles as `list` does.

        >>> archive.roles.revoke("postgres")
        []
        """
        with self._transaction() as connection:
            roles.revoke(connection, user)
        return self.list()

    def list(self) -> builtins.list[Group]:
        """Each role with its users. There are none before the first grant.

        >>> archive.roles.list()
        []
        """
        with self._transaction() as connection:
            names, members = roles.group_names(connection), roles.members(connection)
        return [Group(role, names[role], users) for role, users in members.items()]
