"""Commands for the dashboard and the queue of solves."""

from typing import Annotated

import typer

from frametie.cli.common import Db, Json, group, print_json, print_table, transaction

jobs = group("Solves in the queue.")


def dashboard(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Listen on this port.")] = 8501,
    address: Annotated[
        str, typer.Option(help="Listen on this address. There is no login.")
    ] = "127.0.0.1",
    no_worker: Annotated[
        bool, typer.Option("--no-worker", help="Leave solves to a `frametie worker` elsewhere.")
    ] = False,
    db: Db = None,
) -> None:
    """Serve the dashboard, with a worker for its solves. It takes uploads of up to 200 MB."""
    from archive.admin.database import open_database
    from frametie.cli.admin.launch import check_address, serve

    check_address(address, port)
    with open_database(db) as database:
        serve(database.url, address, port, with_worker=not no_worker)


def worker(db: Db = None) -> None:
    """Run queued solves, one at a time, until Ctrl-C."""
    from archive.admin.database import open_database
    from solver.runs.jobs.worker import work

    with open_database(db) as database:
        work(database)


@jobs.command("list")
def list_jobs(db: Db = None, json: Json = False) -> None:
    """List the jobs, oldest first."""
    from solver.runs.jobs import queue

    with transaction(db) as connection:
        found, workers = queue.list_jobs(connection), queue.count_workers(connection)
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
        print(queue.NO_WORKER)


@jobs.command()
def cancel(
    job: Annotated[int, typer.Argument(help="Its number.")], db: Db = None, json: Json = False
) -> None:
    """Cancel a job that is queued or running. It stores no run."""
    from solver.runs.jobs import queue

    with transaction(db) as connection:
        cancelled = queue.cancel(connection, job)
    if json:
        print_json(cancelled.as_object())
    else:
        print(f"Cancelled job {cancelled.id}, {cancelled.name}.")
