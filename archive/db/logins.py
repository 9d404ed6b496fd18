"""Users of a shared server: proving who one is, and adding one."""

import os
import secrets
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection, text

from archive.base.errors import FrametieError
from archive.base.limits import UNSTORABLE
from archive.db.roles import LONGEST_NAME_BYTES

CREDENTIALS = ("user", "password", "passfile", "sslcert", "sslkey", "sslpassword")
REFUSED = "The database refused that name and password."


def without_login(options: dict[str, Any]) -> str:
    """The URL of the database that these options of libpq name, with nothing to get in by."""
    name = options.get("dbname") or os.environ.get("PGDATABASE") or options.get("user")
    if not name:
        raise FrametieError("The URL must name its database, as in postgresql://host/archive.")
    return _url({key: options[key] for key in options if key not in CREDENTIALS} | {"dbname": name})


def proven_url(server: str, user: str, password: str, timeout_s: int) -> str:
    """The URL by which this user connects, once the server has checked the password.

    libpq fills in a blank name or password from this process's own environment, and a server may
    trust this machine and ask for none. Neither would prove who is there, so both are refused.
    """
    if not (user and password) or UNSTORABLE.search(user + password):
        raise FrametieError(REFUSED)
    url = _url(conninfo_to_dict(server) | {"user": user, "password": password})
    try:
        with psycopg.connect(url, connect_timeout=timeout_s) as trial:
            was_asked = trial.pgconn.used_password
    except psycopg.OperationalError as error:
        if "too many" in str(error):
            raise FrametieError("The database has no free connection. Try again later.") from None
        if "FATAL" in str(error) or (error.pgconn and error.pgconn.used_password):
            raise FrametieError(REFUSED) from None  # its own words would quote the name
        raise FrametieError("The database's server cannot be reached.") from None
    if not was_asked:
        raise FrametieError(
            "The database lets this user in without a password, so it cannot tell who you are. "
            "Its administrator must ask for scram-sha-256 in pg_hba.conf."
        )
    return url


def session_user(connection: Connection) -> str:
    return str(connection.scalar(text("SELECT session_user")))


def signature(connection: Connection) -> str | None:
    """The name with which the server signs this user's records, or None if any name will stand."""
    return connection.execute(text("SELECT author(NULL)")).scalar_one_or_none()


def may_solve(connection: Connection) -> bool:
    return bool(connection.scalar(text("SELECT has_table_privilege('run', 'INSERT')")))


def has_user(connection: Connection, user: str) -> bool:
    found = text("SELECT EXISTS (SELECT FROM pg_roles WHERE rolname = :user)")
    return bool(connection.scalar(found, {"user": user}))


def set_login(connection: Connection, user: str, password: str) -> None:
    """Add a user, or change the password. The server is sent only a hash, which it may log."""
    if not 0 < len(user.encode(errors="replace")) <= LONGEST_NAME_BYTES or UNSTORABLE.search(user):
        raise FrametieError(f"A user's name has 1 to {LONGEST_NAME_BYTES} bytes of plain text.")
    if user in ("public", "none") or user.startswith("pg_"):
        raise FrametieError(f"PostgreSQL keeps the name {user} for itself.")
    if not password or UNSTORABLE.search(password):
        raise FrametieError("The password is blank, or is not plain text.")
    driver: Any = connection.connection.driver_connection
    hashed = driver.pgconn.encrypt_password(password.encode(), user.encode(), b"scram-sha-256")
    verb = "ALTER" if has_user(connection, user) else "CREATE"
    statement = sql.SQL(verb + " ROLE {} LOGIN PASSWORD {}").format(
        sql.Identifier(user), sql.Literal(hashed.decode())
    )
    connection.exec_driver_sql(
        statement.as_string(driver), execution_options={"no_parameters": True}
    )


def password_in(file: Path, user: str) -> str:
    """The user's password in a file for PGPASSFILE. A new file is given a random one."""
    start = "*:*:*:" + user.replace("\\", "\\\\").replace(":", "\\:") + ":"
    if not (file.exists() and file.stat().st_size):
        with open(file, "w", opener=lambda path, flags: os.open(path, flags, 0o600)) as out:
            out.write(f"{start}{secrets.token_urlsafe(32)}\n")
    line = file.read_text(errors="replace").removesuffix("\n")
    if not line.startswith(start) or set(line.removeprefix(start)) & set("\n\\:"):
        raise FrametieError(f"{file} holds something else than {user}'s password. Name a new file.")
    return line.removeprefix(start)


def _url(options: dict[str, Any]) -> str:
    return "postgresql://?" + urlencode(options, quote_via=quote)
