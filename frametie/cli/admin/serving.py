"""Commands for the dashboard and the queue of solves."""

from typing import Annotated

import typer

import frametie
from frametie.cli.common import Db, Json, group, opened, print_json, print_table

jobs = group("Solves in the queue.")


def dashboard(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Listen on this port.")] = 8501,
    address: Annotated[
        str, typer.Option(help="Listen on this address. The default is this machine's alone.")
    ] = "127.0.0.1",
    sign_in: Annotated[
        bool,
        typer.Option("--sign-in", help="Have visitors sign in as their own PostgreSQL users."),
    ] = False,
    no_worker: Annotated[
        bool, typer.Option("--no-worker", help="Leave solves to a `frametie worker` elsewhere.")
    ] = False,
    db: Db = None,
) -> None:
    """Serve the dashboard, with a worker for its solves. It takes uploads of up to 200 MB."""
    frametie.serve_dashboard(db, address=address, port=port, worker=not no_worker, sign_in=sign_in)


def worker(db: Db = None) -> None:
    """Run queued solves, one at a time, until Ctrl-C."""
    with opened(db) as archive:
        archive.jobs.work()


@jobs.command("list")
def list_jobs(db: Db = None, json: Json = False) -> None:
    """List the jobs, oldest first."""
    from frametie.api.analysis.jobs import NO_WORKER

    with opened(db) as archive:
        found, workers = archive.jobs.list(), archive.jobs.workers()
    if json:
        print_json({"jobs": [job.as_object() for job in found], "workers": workers})
        return
    print_table(
        ["job", "name", "state", "run", "asked by", "queued", "message"],
        [
            (j.id, j.name, j.state, j.run_id, j.asked_by, f"{j.queued_at:%F %R}", j.message)
            for j in found
        ],
    )
    if not workers and any(job.is_open for job in found):
        print(NO_WORKER)


@jobs.command()
def cancel(
    job: Annotated[int, typer.Argument(help="Its number.")], db: Db = None, json: Json = False
) -> None:
    """Cancel a job that is queued or running. It stores no run."""
    with opened(db) as archive:
        cancelled = archive.jobs.cancel(job)
    if json:
        print_json(cancelled.as_object())
    else:
        print(f"Cancelled job {cancelled.id}, {cancelled.name}.")
