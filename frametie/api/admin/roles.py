"""Readers, analysts and curators on a shared server."""

from __future__ import annotations

import builtins
from dataclasses import asdict, dataclass
from typing import Any

from archive.base.display import html_table
from archive.db import roles
from archive.db.roles import Role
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


class Roles(Part):
    """Who may do what on a shared PostgreSQL server.

    A reader may look and export. An analyst may also solve, simulate and save datasets. A curator
    may also load and correct data. Only the archive's owner gives roles, and needs none.
    """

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
