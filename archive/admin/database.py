"""Opening the database, be it embedded or on a server."""

import logging
import os
import re
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import platformdirs
import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection, Engine, create_engine, event, text

from archive.base.errors import FrametieError
from archive.db.embedded import EmbeddedServer
from archive.db.faults import ConnectionLostError, ExplainingCursor, explain_to_engine
from archive.db.migrate import migrate, stored_revision
from archive.db.roles import is_owner, lacks_grants, may_curate, renew_grants
from archive.reference.packaged import add_packaged_data

CONNECT_TIMEOUT_S = 10
URL_SCHEME = re.compile(r"^postgres(ql)?(\+psycopg)?://")
NO_FOLDER = re.compile(r":/|^[^/]*:[^/]*@|password\s*=")  # a URL, or a try at one

# The URL itself is never quoted: in a malformed one, any part may be a piece of the password.
BAD_URL = (
    "The database URL is not of the form postgresql://user:password@host:port/database. "
    "In a password, write @ as %40, / as %2F and % as %25."
)

log = logging.getLogger("frametie")


@dataclass(frozen=True)
class Database:
    """An open database with the current schema."""

    engine: Engine
    url: str = field(repr=False)  # opens the same database again; may hold a password
    data_folder: Path  # for unpacked kernels: the embedded server's folder, or else the user's
    _resources: ExitStack = field(repr=False)

    def address(self) -> str:
        """The URL, built from what is not secret, since one has several places for a password."""
        with self.engine.connect() as connection:
            driver: Any = connection.connection.driver_connection
            host, port, given = driver.info.host, driver.info.port, driver.info.get_parameters()
            user, name = quote(driver.info.user, safe=""), quote(driver.info.dbname, safe="")
        options = {k: v for k, v in given.items() if k == "sslmode" and v != "prefer"}
        if host.startswith(("/", "@")):
            server, options = "", {"host": host, "port": str(port)}
        else:
            server = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        query = "&".join(f"{key}={quote(value)}" for key, value in options.items())
        return f"postgresql://{user}@{server}/{name}" + (query and f"?{query}")

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def open_database(location: str | Path | None = None) -> Database:
    """Open a postgresql:// URL, or a folder for the embedded server, and migrate it if need be.

    The default is FRAMETIE_DB, or else the user's data folder.
    """
    place = str(location or os.environ.get("FRAMETIE_DB") or platformdirs.user_data_dir("frametie"))
    with ExitStack() as resources:
        url, folder = place, platformdirs.user_data_path("frametie")
        if not NO_FOLDER.search(place):
            folder = Path(place).expanduser().resolve()
            url = resources.enter_context(EmbeddedServer(Path(place))).url()
        engine = engine_for(url)
        resources.callback(engine.dispose)
        with connect(engine) as connection, connection.begin():
            is_new = stored_revision(connection) is None
            _bring_up_to_date(connection)
        if is_new:  # perhaps by a slip in the name, or by a relative FRAMETIE_DB after a `cd`
            where = "in the server's database" if NO_FOLDER.search(place) else f"in {folder}"
            log.warning(f"Made a new, empty archive {where}.")
        return Database(engine, url, folder, resources.pop_all())


def _bring_up_to_date(connection: Connection) -> None:
    """The schema, the grants and the packaged data, as far as this user may write them."""
    migrated = migrate(connection)
    if connection.scalar(text("SHOW transaction_read_only")) == "on":  # a standby, say
        return
    if migrated or (is_owner(connection) and lacks_grants(connection)):
        renew_grants(connection)
    if may_curate(connection):
        add_packaged_data(connection)


def options_of(url: str) -> dict[str, Any]:
    """The parts of a URL. libpq reads it, so that it means what it means to psql."""
    if not URL_SCHEME.match(url):
        raise FrametieError(BAD_URL)
    try:
        options = conninfo_to_dict(URL_SCHEME.sub("postgresql://", url))
    except (psycopg.ProgrammingError, UnicodeError):
        raise FrametieError(BAD_URL) from None
    host, port, name = (str(options.get(part, "")) for part in ("host", "port", "dbname"))
    if re.search(r"[^\d,]", port) or "@" in name or ("@" in host and not host.startswith("/")):
        raise FrametieError(BAD_URL)
    return dict(options)


def engine_for(url: str) -> Engine:
    defaults = {"connect_timeout": CONNECT_TIMEOUT_S, "application_name": "frametie"}
    engine = create_engine(
        "postgresql+psycopg://",
        connect_args=defaults
        | options_of(url)
        | {"client_encoding": "utf8", "cursor_factory": ExplainingCursor},
        pool_pre_ping=True,
        use_native_hstore=False,
    )
    event.listen(engine, "connect", _ask_for_exact_values)
    event.listen(engine, "handle_error", explain_to_engine, retval=True)
    return engine


def _ask_for_exact_values(driver: Any, _: Any) -> None:
    """Whatever the server's settings: dates that psycopg can read, and floats to the last bit."""
    driver.execute("SET DateStyle = ISO; SET extra_float_digits = 3")
    driver.commit()


def connect(engine: Engine) -> Connection:
    try:
        return engine.connect()
    except ConnectionLostError as error:
        raise FrametieError(f"Cannot connect to the database: {error.args[0]}.") from None
