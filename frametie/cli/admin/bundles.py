"""Commands that pass a run from one archive to another."""

from pathlib import Path

from frametie.cli.common import Db, Json, RunName, engine_of, output_stream, print_json, transaction


def bundle(run: RunName, file: Path, db: Db = None, json: Json = False) -> None:
    """Write a run to one file, with all that someone else needs to repeat it."""
    from archive.admin.zip_layout import one_instant
    from archive.ingest.source_reports import counted
    from solver.runs.bundles.writing import write_bundle
    from solver.runs.store.records import get_run

    with engine_of(db) as engine, one_instant(engine) as connection:
        found = get_run(connection, run)
        with output_stream(file) as out:
            sources = write_bundle(connection, found, out).tables["source"].rows
    if json:
        print_json({"run": found.label, "observations": found.observations, "sources": sources})
    else:
        print(
            f"Wrote {found.label} to {file}, with {counted(found.observations, 'observation')} "
            f"and the whole of {counted(sources, 'source file')}."
        )


def import_(file: Path, db: Db = None, json: Json = False) -> None:
    """Add the run in a bundle to this archive. Your own datasets stay as they are."""
    from archive.admin.zip_layout import data_folder, open_layout
    from solver.runs.bundles.importing import import_bundle

    with open_layout(file, "bundle") as reader, transaction(db) as connection:
        run, new, added = import_bundle(connection, reader, data_folder(db))
    if json:
        report = {"run": run.label, "new": new, "new_observations": added}
        print_json(report | {"simulated": run.simulated, "warnings": run.warnings})
    elif new:
        print(
            f"Imported {run.label}{', which is SIMULATED' * run.simulated}. Of its "
            f"{run.observations:,} observations, {added:,} are new here, and serve that run alone."
        )
        for warning in run.warnings:
            print(f"Note: {warning}")
    else:
        print(f"The archive already has this run, as {run.label}; nothing changed.")
