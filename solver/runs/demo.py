"""The main job from nothing: get the observations, load them, and solve."""

import logging

from sqlalchemy import Engine, exists, select

from archive.base.selection import Query
from archive.db.roles import may_curate
from archive.download.loading import fetch_and_load
from archive.download.samples import SAMPLES
from archive.query.conditions import query_condition
from solver.runs.solve import Progress, solve
from solver.runs.store.records import Run
from solver.spec.definition import load_spec

REAL, SIMULATED = "batrakov/table8-4", "simulated/demo"

log = logging.getLogger("frametie")


def load_papers_data(engine: Engine, progress: Progress) -> bool:
    """Load what can be had of the annexes and the twelve bodies. False if a file is missing."""
    with engine.connect() as connection:
        if not may_curate(connection):
            log.warning("Only a curator may load files. Going on with what the archive holds.")
            return True
    fetched = fetch_and_load(
        engine,
        ("annex", "observations"),
        SAMPLES["nikolaev"].bodies,
        update=False,
        progress=lambda message, _: progress(message),
    )
    return not fetched.missing


def has_observations(engine: Engine, query: Query) -> bool:
    with engine.connect() as connection:
        return bool(connection.scalar(select(exists().where(query_condition(connection, query)))))


def run_demo(engine: Engine, progress: Progress = lambda _: None) -> Run:
    """Solve with whatever real data can be had, or else with a simulated campaign."""
    complete = load_papers_data(engine, progress)
    spec = load_spec(REAL)
    if not has_observations(engine, spec.dataset):
        log.warning(
            "No real observations are at hand, so a SIMULATED campaign is solved instead. "
            "For the real one, go online or set FRAMETIE_DATA to a folder that holds the files."
        )
        spec = load_spec(SIMULATED)
    elif not complete:
        log.warning("Going on with the part of the data that is at hand.")
    return solve(engine, spec, progress)
