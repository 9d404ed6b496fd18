"""Reproducing a paper, and keeping the report."""

import datetime
from dataclasses import dataclass, field
from importlib import import_module

from pydantic import TypeAdapter
from sqlalchemy import Connection, Engine, insert, select

from archive.base.errors import FrametieError
from archive.schema.published import reproduction
from solver.reproduce.report import Row, Section
from solver.runs.solve import Progress

# By the name of each one's module.
PAPERS = {
    "batrakov": "Batrakov, Chernetenko, Gorel and Gudkova 1999: Hipparcos catalogue orientation",
    "morando": "Morando and Bec-Borsenberger 1990: the frame from Hipparcos's minor planets",
    "inertial": "Hestroffer: inertial frame determination from Hipparcos observations",
    "crossing": "The crossing-point programme: a dynamical frame from 34 minor planets",
    "constrained": "Hestroffer, Viateau and Rapaport 1998: constrained least squares",
}
SIMULATED_PAPERS = ("inertial", "crossing")  # these need no real observation

SECTIONS = TypeAdapter(list[Section])


@dataclass(frozen=True)
class Reproduction:
    paper: str
    sections: list[Section] = field(repr=False)
    made_at: datetime.datetime

    @property
    def title(self) -> str:
        return PAPERS[self.paper]

    @property
    def rows(self) -> list[Row]:
        return [row for section in self.sections for row in section.rows]


def check_paper(paper: str) -> None:
    if paper not in PAPERS:
        raise FrametieError(f"There is no paper {paper!r}; there are {', '.join(PAPERS)}.")


def reproduce(engine: Engine, paper: str, progress: Progress = lambda _: None) -> Reproduction:
    """Run a paper's solves on the archive as it is, and store the report."""
    check_paper(paper)
    sections = import_module(f"solver.reproduce.{paper}").sections(engine, progress)
    row = insert(reproduction).values(
        paper=paper, sections=SECTIONS.dump_python(sections, mode="json")
    )
    with engine.begin() as connection:
        return Reproduction(
            paper, sections, connection.execute(row.returning(reproduction.c.made_at)).scalar_one()
        )


def latest_reproduction(connection: Connection, paper: str) -> Reproduction | None:
    newest = (
        select(reproduction).where(reproduction.c.paper == paper).order_by(reproduction.c.id.desc())
    )
    row = connection.execute(newest.limit(1)).first()
    return (
        None
        if row is None
        else Reproduction(paper, SECTIONS.validate_python(row.sections), row.made_at)
    )
