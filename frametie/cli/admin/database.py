"""Commands for the database as a whole."""

import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from frametie.cli.common import Db, Json, group, opened, print_json
from frametie.cli.data.loading import show_reread

app = group("Back up, restore, check and migrate the database.")


@app.command()
def backup(file: Path, db: Db = None, json: Json = False) -> None:
    """Write the whole archive to a new file. Others may go on working meanwhile."""
    with opened(db) as archive:
        written = archive.backup(file)
    if json:
        print_json(written.as_object())
    else:
        print(f"Backed up {written.contents} to {file.name}.")


@app.command()
def restore(file: Path, db: Db = None, json: Json = False) -> None:
    """Fill a new archive from a backup: all of it, or nothing."""
    with opened(db) as archive:
        restored = archive.restore(file)
    if json:
        print_json(restored.as_object())
    else:
        print(f"Restored {restored.contents}, as of {restored.made_at:%Y-%m-%d %H:%M} UTC.")


@app.command()
def check(
    reread: Annotated[
        bool,
        typer.Option("--reread", help="Also list the sources that would now be read differently."),
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Verify the hashes and counts of sources, runs and kernels. Exits with 1 on a fault.

    After an upgrade, use --reread: a file that an earlier release misread is a fault too.
    """
    with opened(db) as archive:
        faults = archive.verify()
        differing = archive.sources.reread() if reread else []
    if json:
        listed = {"read_differently": [each.as_object() for each in differing]} if reread else {}
        print_json({"faults": faults, **listed})
    else:
        print("\n".join(faults) or "Every source, run and kernel has its hashes and counts.")
        for each in differing:
            show_reread(each)
        if not all(each.remedy for each in differing):
            print("`frametie sources ID --supersede` replaces a source's rows by today's reading.")
        elif reread and not differing:
            print("Today's readers read every source as it is stored.")
    if faults or differing:
        raise typer.Exit(1)


@app.command()
def migrate(db: Db = None, json: Json = False) -> None:
    """Create the schema, or bring it up to date."""
    with opened(db) as archive:
        revision = archive.revision()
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
    with opened(db) as archive, suppress(KeyboardInterrupt):
        if hold:
            for stop in (signal.SIGTERM, signal.SIGHUP):
                signal.signal(stop, signal.default_int_handler)
        if json:
            print_json({"url": archive.url()})
        else:
            print(archive.url())
        sys.stdout.flush()
        if hold:
            print("Holding the database open. Ctrl-C lets it go.", file=sys.stderr)
            while True:
                signal.pause()
