"""Commands that pass a run from one archive to another."""

from pathlib import Path

from frametie.cli.common import Db, Json, RunName, opened, print_json


def bundle(run: RunName, file: Path, db: Db = None, json: Json = False) -> None:
    """Write a run to one file, with all that someone else needs to repeat it."""
    with opened(db) as archive:
        written = archive.bundle(run, file)
    if json:
        print_json(written.as_object())
    else:
        print(f"Wrote {written.run.label} to {file}, with {written.contents}.")


def import_(file: Path, db: Db = None, json: Json = False) -> None:
    """Add the run in a bundle to this archive. Your own datasets stay as they are."""
    with opened(db) as archive:
        imported = archive.import_bundle(file)
    run = imported.run
    if json:
        print_json(imported.as_object())
    elif imported.new:
        print(
            f"Imported {run.label}{', which is SIMULATED' * run.simulated}. Of its "
            f"{run.observations:,} observations, {imported.new_observations:,} are new here, "
            "and serve that run alone."
        )
        for warning in run.warnings:
            print(f"Note: {warning}")
    else:
        print(f"The archive already has this run, as {run.label}; nothing changed.")
