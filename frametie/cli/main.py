"""The `frametie` command."""

import atexit
import gc
import io
import logging
import os
import sys
from typing import Annotated

import typer

from frametie import FrametieError
from frametie.cli.admin import bundles, database, roles, serving
from frametie.cli.analysis import (
    comparing,
    fitting,
    influence,
    predicting,
    reproducing,
    runs,
    simulating,
    solving,
    sweeping,
)
from frametie.cli.common import Db, group
from frametie.cli.data import curating, datasets, fetching, loading, observations, screening
from frametie.cli.plates import catalogues, crossings, plates
from frametie.cli.reference import ephemerides, published, registers

LONG_LIVED = ("dashboard", "worker")  # they keep Python's own garbage collection

app = group("Tie a star catalogue's frame to a planetary ephemeris, with minor planets.")

app.command()(solving.demo)
app.command()(fetching.fetch)
app.command()(loading.ingest)
app.command()(loading.sources)
app.command()(observations.observations)
app.command()(screening.check)
app.command()(solving.presets)
app.command()(solving.solve)
app.command()(sweeping.sweep)
app.command()(sweeping.sweeps)
app.command()(fitting.fit)
app.command()(predicting.predict)
app.command()(comparing.compare)
app.command()(influence.influence)
app.command()(simulating.simulate)
app.command()(reproducing.reproduce)
app.command()(serving.dashboard)
app.command()(serving.worker)
app.add_typer(curating.app, name="curate")
app.add_typer(plates.app, name="plates")
app.add_typer(catalogues.app, name="catalogues")
app.add_typer(crossings.app, name="crossings")
app.add_typer(datasets.app, name="datasets")
runs.app.command()(bundles.bundle)
runs.app.command("import")(bundles.import_)
app.add_typer(runs.app, name="runs")
app.add_typer(serving.jobs, name="jobs")
app.add_typer(published.app, name="published")
app.add_typer(ephemerides.app, name="ephemeris")
app.add_typer(registers.orbits, name="orbits")
app.add_typer(registers.biases, name="biases")
app.add_typer(registers.stations, name="stations")
app.add_typer(roles.app, name="roles")
app.add_typer(database.app, name="db")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"frametie {version('frametie')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    context: typer.Context,
    db: Db = None,
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    if db is not None:
        os.environ["FRAMETIE_DB"] = db
    if context.invoked_subcommand not in LONG_LIVED:
        _collect_seldom()


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)  # looked up now: a status line redirects it


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has σ and ±
    log = logging.getLogger("frametie")
    log.handlers = [_ToStandardError()]
    log.setLevel(logging.INFO)
    try:
        try:
            _check_arguments()
            app(prog_name="frametie")
        finally:
            _flush_output()
    except BrokenPipeError:  # as under `| head`, whose user wants no message
        sys.exit(1)
    except (FrametieError, OSError) as error:  # OSError: a full disk, above all
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)


def _collect_seldom() -> None:
    """Searching the libraries' objects for cycles, on import and at exit, slows short commands."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _check_arguments() -> None:
    for argument in sys.argv[1:]:
        try:
            argument.encode()
        except UnicodeEncodeError:
            raise FrametieError(
                f"{argument!r} is not UTF-8 text. If it names a file, rename that."
            ) from None


def _flush_output() -> None:
    try:
        sys.stdout.flush()
    except OSError:  # or Python would try again as it exits, and print a traceback
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
