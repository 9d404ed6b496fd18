"""PostgreSQL's refusals and failures as FrametieErrors, raised where they happen.

A broken constraint or a statement that makes no sense is a bug of ours, and is left as it is.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg import errors
from sqlalchemy.engine import ExceptionContext

from archive.base.errors import FrametieError

ENDS_THE_SESSION = ("08", "57P")  # SQLSTATEs: connection exceptions, and shutdowns


class DatabaseRefusalError(FrametieError):
    """The server would not or could not do something, and its transaction is undone."""


class ConnectionLostError(FrametieError, psycopg.OperationalError):
    """Its argument is libpq's cause, which names the host and the user but never the password."""

    def __str__(self) -> str:
        return (
            f"The connection to the database was lost: {self.args[0]}. "
            "Nothing is stored in part; try again once the server is back."
        )


def explain(error: BaseException) -> FrametieError | None:
    if isinstance(error, UnicodeEncodeError) or (
        isinstance(error, psycopg.DataError) and "NUL" in str(error)
    ):
        return FrametieError("A name holds a NUL character, or a byte that is not UTF-8.")
    if isinstance(error, FrametieError) or not isinstance(error, psycopg.Error):
        return None
    cause = (error.diag.message_primary or " ".join(str(error).split())).rstrip(".")
    if isinstance(error, errors.InsufficientPrivilege):
        return DatabaseRefusalError(
            f"Your role in this archive does not allow that: {cause}. "
            "Its owner can give you another with `frametie roles grant`."
        )
    if isinstance(error, errors.DiskFull):
        return DatabaseRefusalError(
            f"The database's disk is full: {cause}. "
            "Nothing is stored in part; free some space and try again."
        )
    is_operational = isinstance(error, psycopg.OperationalError)
    if is_operational and (error.sqlstate or "08").startswith(ENDS_THE_SESSION):
        return ConnectionLostError(cause)
    if is_operational or isinstance(error, errors.ReadOnlySqlTransaction):
        return DatabaseRefusalError(f"The database refused: {cause}.")
    return None


def explain_to_engine(context: ExceptionContext) -> FrametieError | None:
    """For SQLAlchemy's event `handle_error`. The pool itself mends a connection that has died."""
    return None if context.is_pre_ping else explain(context.original_exception)


class ExplainingCursor(psycopg.Cursor[Any]):
    """COPY goes past SQLAlchemy, and so past its event."""

    @contextmanager
    def copy(self, *arguments: Any, **options: Any) -> Iterator[psycopg.Copy]:
        try:
            with super().copy(*arguments, **options) as copy:
                yield copy
        except psycopg.Error as error:
            if explained := explain(error):
                raise explained from error
            raise
