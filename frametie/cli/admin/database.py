"""Commands for the database as a whole."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from archive.base.errors import FrametieError
from frametie.cli.common import Db, Json, engine_of, group, output_stream, print_json, transaction

if TYPE_CHECKING:
    from archive.admin.zip_layout import Manifest

app = group("Back up, restore, check and migrate the database.")


@app.command()
def backup(file: Path, db: Db = None, json: Json = False) -> None:
    """Write the whole archive to a new file. Others may go on working meanwhile."""
    from archive.admin.backup import back_up
    from archive.admin.zip_layout import one_instant

    if os.path.lexists(file):  # `backup` typed for `restore` must not cost the only copy
        raise FrametieError(f"{file} exists, and a backup never replaces a file.")
    with engine_of(db) as engine, one_instant(engine) as connection, output_stream(file) as out:
        manifest = back_up(connection, out)
    _report(manifest, f"Backed up {{}} to {file.name}.", json)


@app.command()
def restore(file: Path, db: Db = None, json: Json = False) -> None:
    """Fill a new archive from a backup: all of it, or nothing."""
    from archive.admin import backup
    from archive.admin.zip_layout import data_folder, open_layout

    with open_layout(file, "backup") as reader, transaction(db) as connection:
        backup.restore(connection, reader, data_folder(db))
    made = f"{reader.manifest.made_at:%Y-%m-%d %H:%M} UTC"
    _report(reader.manifest, f"Restored {{}}, as of {made}.", json)


def _report(manifest: "Manifest", sentence: str, json: bool) -> None:
    from archive.ingest.source_reports import counted

    counts = {what: manifest.tables[what].rows for what in ("source", "observation", "run")}
    counts["kernel"] = len(manifest.kernels)
    if json:
        print_json({f"{what}s": n for what, n in counts.items()} | {"made_at": manifest.made_at})
    else:
        print(sentence.replace("{}", ", ".join(counted(n, what) for what, n in counts.items()), 1))


@app.command()
def check(db: Db = None, json: Json = False) -> None:
    """Verify the hashes and counts of sources, runs and kernels. Exits with 1 on a fault."""
    from archive.admin.integrity import kernel_faults, source_faults
    from archive.admin.zip_layout import one_instant
    from solver.runs.store.integrity import run_faults

    with engine_of(db) as engine, one_instant(engine) as connection:
        faults = [*source_faults(connection), *run_faults(connection), *kernel_faults(connection)]
    if json:
        print_json({"faults": faults})
    else:
        print("\n".join(faults) or "Every source, run and kernel has its hashes and counts.")
    if faults:
        raise typer.Exit(1)


@app.command()
def migrate(db: Db = None, json: Json = False) -> None:
    """Create the schema, or bring it up to date."""
    from archive.db.migrate import stored_revision

    with transaction(db) as connection:
        revision = stored_revision(connection)
    if json:
        print_json({"revision": revision})
    else:
        print(f"The schema is up to date, at revision {revision}.")


@app.command()
def url(
    hold: Annotated[
        bool, typer.Option("--hold", help="Keep the embedded server up until Ctrl-C.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Print the database's address, for psql and other programs. It holds no password."""
    from archive.admin.database import open_database

    with open_database(db) as database, suppress(KeyboardInterrupt):
        if hold:
            for stop in (signal.SIGTERM, signal.SIGHUP):
                signal.signal(stop, signal.default_int_handler)
        with database.engine.connect() as connection:
            address = _address(connection.connection.driver_connection)
        if json:
            print_json({"url": address})
        else:
            print(address)
        sys.stdout.flush()
        if hold:
            print("Holding the database open. Ctrl-C lets it go.", file=sys.stderr)
            while True:
                signal.pause()


def _address(driver: Any) -> str:
    """Built from what is not secret, since a URL has several places for a password."""
    from urllib.parse import quote

    info = driver.info
    user, name = quote(info.user, safe=""), quote(info.dbname, safe="")
    options = {k: v for k, v in info.get_parameters().items() if k == "sslmode" and v != "prefer"}
    if info.host.startswith(("/", "@")):
        server, options = "", {"host": info.host, "port": str(info.port)}
    else:
        server = f"[{info.host}]:{info.port}" if ":" in info.host else f"{info.host}:{info.port}"
    query = "&".join(f"{key}={quote(value)}" for key, value in options.items())
    return f"postgresql://{user}@{server}/{name}" + (query and f"?{query}")
