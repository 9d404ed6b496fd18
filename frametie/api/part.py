"""What every part of the API has: the open database, and methods that check their arguments."""

from __future__ import annotations

import inspect
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from frametie.api.arguments import checked

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine

    from archive.admin.database import Database


class Part:
    """A group of related methods: a base class of `Archive`, or an attribute such as `.plates`.

    Each public method of a subclass is wrapped in `checked`.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def __init_subclass__(cls) -> None:
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and not name.startswith("_"):
                setattr(cls, name, checked(member))

    def __repr__(self) -> str:
        methods = [name for name in dir(type(self)) if not name.startswith("_")]
        return f"<{type(self).__name__}: {', '.join(methods)}>"

    @property
    def _engine(self) -> Engine:
        return self._database.engine

    def _transaction(self) -> AbstractContextManager[Connection]:
        """Committed if the block ends well, and otherwise rolled back."""
        return self._engine.begin()
