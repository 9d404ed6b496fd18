"""What became of the files that were loaded, and their bad lines back out for mending."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import Connection, Label, func, select

from archive.base.display import html_table
from archive.base.errors import FrametieError, Problem
from archive.db.sources import open_source_lines
from archive.duplicates.matching import count_duplicates
from archive.formats.vocabulary.account import Account
from archive.schema.observations import observation
from archive.schema.plates import reduction_position
from archive.schema.reference import designation
from archive.schema.sources import source, source_count, source_problem

OBSERVATIONS = "observations"
BAD = "bad"
SKIPPED_RADAR = "unsupported radar"  # as revision 0006 counted it; a retry takes those lines up


class Count(NamedTuple):
    records: int = 0
    lines: int = 0


@dataclass(frozen=True, repr=False)
class Ingested:
    """What became of a file.

    Attributes:
        source_id: The file's id as a source. It means nothing after the dry run of a new file.
        name: The name that the archive has for it.
        format: What it was read as.
        options: The reading options that were given.
        simulated: Whether it holds simulated observations.
        counts: Its records and lines by what they were: observations, header, blank, bad and so on.
        problems: Its bad lines, each with its `line`, `cause` and `text`.
        duplicates: How many observations repeat an earlier line, or are in another source too.
        new: False if the archive already had the file, so that nothing changed.
        dry_run: Whether this was a trial, which stored nothing.
        account: How it was read: which column is what, its clock and frame, and its first row.
            There is none for a file that was loaded before.
        warnings: What its curator should look into, such as a body that is not known.
    """

    source_id: int
    name: str
    format: str
    options: dict[str, Any]
    simulated: bool
    counts: dict[str, Count]
    problems: list[Problem]
    duplicates: int
    new: bool = False
    dry_run: bool = False
    account: Account | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def observations(self) -> int:
        return self.counts.get(OBSERVATIONS, Count()).records

    @property
    def contents(self) -> str:
        lines = sum(count.lines for count in self.counts.values())
        what = "simulated observation" if self.simulated else "observation"
        text = f"{counted(self.observations, what)} from {counted(lines, 'line')} of {self.format}"
        others = [f"{n.lines:,} {what}" for what, n in self.counts.items() if what != OBSERVATIONS]
        if others:
            text += f" ({', '.join(others)})"
        if self.duplicates:
            text += f"; {counted(self.duplicates, 'duplicate')} recognised"
        return text

    @property
    def summary(self) -> str:
        if not self.new:
            known = f"already loaded, as source {self.source_id} ({self.name}); nothing changed"
            hint = f". `frametie sources {self.source_id} --retry` loads its radar lines"
            return known + hint * (SKIPPED_RADAR in self.counts)
        return self.contents + ("; dry run, nothing stored" if self.dry_run else "")

    def as_object(self) -> dict[str, Any]:
        return {
            "source": None if self.dry_run and self.new else self.source_id,
            "format": self.format,
            "simulated": self.simulated,
            "counts": {what: count._asdict() for what, count in self.counts.items()},
            "duplicates": self.duplicates,
            "problems": [problem._asdict() for problem in self.problems],
            "account": self.account and self.account.as_object(),
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return f"<Ingested {self.name}: {self.summary if self.new else self.contents}>"

    def _repr_html_(self) -> str:
        rows = (problem[:3] for problem in self.problems)
        html = html_table(repr(self)[1:-1], ["bad line", "cause", "text"], rows, self.warnings)
        return html + (html_table("How it was read", [], self.account.rows) if self.account else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def problem_lines(problem: Problem) -> range:
    return range(problem.line, problem.line + problem.lines)


def describe_source(connection: Connection, source_id: int) -> Ingested:
    stored = connection.execute(select(source).where(source.c.id == source_id)).one()
    counts = select(source_count).where(source_count.c.source_id == source_id)
    rows = connection.execute(counts.order_by(source_count.c.what))
    found = {row.what: Count(row.records, row.lines) for row in rows}
    if positions := _reduced_positions(connection).get(source_id):
        found[OBSERVATIONS] = Count(positions)
    return Ingested(
        source_id,
        stored.name,
        stored.format,
        stored.options,
        stored.simulated,
        found,
        _kept_problems(connection, source_id),
        count_duplicates(connection, source_id),
    )


def first_row(connection: Connection, source_id: int) -> dict[str, Any] | None:
    """A source's first observation as it is stored, for a curator to hold against the file."""
    o = observation.c
    first = select(func.min(o.id)).where(o.source_id == source_id).scalar_subquery()
    columns = (o.line, designation.c.body, o.station, o.tt, o.ra_deg, o.dec_deg)
    query = select(*columns).join_from(observation, designation).where(o.id == first)
    if (row := connection.execute(query).mappings().first()) is None:
        return None
    place = {key: round(row[key], 9) for key in ("ra_deg", "dec_deg") if row[key] is not None}
    return {key: row[key] for key in ("line", "body", "station")} | {
        "tt": row["tt"].isoformat(),
        **place,
    }


def list_sources(connection: Connection) -> list[dict[str, Any]]:
    """The rows of the table `source`, each with its numbers of observations and bad records."""

    def records(what: str) -> Label[int]:
        its_own = (source_count.c.source_id == source.c.id) & (source_count.c.what == what)
        stored = select(source_count.c.records).where(its_own).scalar_subquery()
        return func.coalesce(stored, 0).label(what)

    query = select(source, records(OBSERVATIONS), records(BAD)).order_by(source.c.id)
    reduced = _reduced_positions(connection)
    return [
        {**row, OBSERVATIONS: reduced.get(row["id"], row[OBSERVATIONS])}
        for row in connection.execute(query).mappings()
    ]


def _reduced_positions(connection: Connection) -> dict[int, int]:
    """By source. A sheet of plates has no observations when loaded: each reduction adds its own."""
    counts = select(observation.c.source_id, func.count()).join_from(
        reduction_position, observation
    )
    return dict(connection.execute(counts.group_by(observation.c.source_id)).all())


def bad_lines(connection: Connection, source_id: int) -> list[str]:
    """A source's kept lines, under the heading that they need in order to be loaded again."""
    problems = _kept_problems(connection, source_id)
    if not problems:
        raise FrametieError(f"Source {source_id} has no bad lines.")
    first_loaded = select(func.min(observation.c.line)).where(observation.c.source_id == source_id)
    first_record = min(connection.scalar(first_loaded) or problems[0].line, problems[0].line)
    wanted = {number for problem in problems for number in problem_lines(problem)}
    with open_source_lines(connection, source_id) as lines:
        chosen = [line for n, line in enumerate(lines, 1) if n < first_record or n in wanted]
    if not chosen or chosen[0].lstrip().startswith("<"):
        raise FrametieError(
            f"Source {source_id} is XML or binary, and its records cannot stand alone. "
            "Mend the whole file, from --original: what is already loaded will be recognised."
        )
    return chosen


def _kept_problems(connection: Connection, source_id: int) -> list[Problem]:
    column = source_problem.c
    query = select(*column[Problem._fields]).where(column.source_id == source_id)
    return [Problem(*row) for row in connection.execute(query.order_by(column.id))]
