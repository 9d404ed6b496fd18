"""The ties that an archive can compare: runs, published results, and ties between ephemerides."""

from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection, cast, exists, func, select, union
from sqlalchemy.dialects.postgresql import JSONPATH

from archive.base.errors import FrametieError
from archive.reference.ephemerides import get_kernel, list_kernels
from archive.reference.published import Published, get_published
from archive.schema.published import reproduction
from archive.schema.runs import run as runs
from archive.schema.runs import run_parameter, snapshot
from solver.dynamics.ephemeris import Ephemeris
from solver.parameters.rotation import Frame
from solver.results import comparing
from solver.results.comparing import FrameTie
from solver.results.direct_tie import direct_tie
from solver.results.ties import TIE_PARAMETERS, Tie
from solver.runs.products.digits import written_values
from solver.runs.store.records import Run, get_run

DEFAULT_EPOCH_JD = Frame().epoch_jd
FOLKNER = "published:folkner1994"
DIRECT = "direct:de200:de440"
ALIGNED_TO_THE_ICRF = "de440"  # to 0.2 mas (Park et al. 2021)

_DIRECT_TIES: dict[tuple[str, ...], Tie] = {}  # by the kernels' names and hashes


class ListedRun(NamedTuple):
    id: int
    label: str
    simulated: bool
    has_tie: bool
    catalogue: str | None
    by_reproduce: bool  # a report on a paper cites it

    @property
    def title(self) -> str:
        return self.label + " (simulated)" * self.simulated


def listed_runs(connection: Connection) -> list[ListedRun]:
    """Every run, newest first, without reading its results."""
    paths = (cast(path, JSONPATH) for path in ("$[*].rows[*].run", "$[*].other_runs[*]"))
    labels = (select(func.jsonb_path_query(reproduction.c.sections, path)) for path in paths)
    cited = set(connection.scalars(union(*labels)))
    has_tie = exists().where(
        run_parameter.c.run_id == runs.c.id, run_parameter.c.name.in_(TIE_PARAMETERS)
    )
    label = func.concat(runs.c.name, "@", runs.c.version)
    catalogue = runs.c.spec["frame"]["catalogue"].astext
    query = select(runs.c.id, label, snapshot.c.simulated, has_tie, catalogue)
    rows = connection.execute(query.join_from(runs, snapshot).order_by(runs.c.id.desc()))
    return [ListedRun(*row, row[1] in cited) for row in rows]


def foremost(listed: list[ListedRun], catalogue: str | None = None) -> list[ListedRun]:
    """Those that a user most likely wants: real, their own, and of this catalogue's frame."""

    def rank(each: ListedRun) -> tuple[bool, ...]:
        return each.simulated, each.by_reproduce, catalogue not in (None, each.catalogue)

    best = min(map(rank, listed), default=None)
    return [each for each in listed if rank(each) == best]


def tie_of_run(run: Run) -> FrameTie:
    tie, frames = replace(run.tie, label=run.title), (run.spec.frame.catalogue, run.ephemeris)
    notes = () if run.state == "converged" else (run.state,)
    return FrameTie(f"run:{run.id}", tie, *frames, notes=notes, simulated=run.simulated)


def tie_of_published(connection: Connection, result: Published) -> FrameTie:
    notes = {
        "epoch surmised": result.epoch_surmised,
        "sign and epoch unverified": not result.verified,
    }
    return FrameTie(
        f"published:{result.key}",
        Tie.from_published(result),
        result.catalogue_frame,
        result.dynamical_frame,
        result.verified,
        tuple(note for note, holds in notes.items() if holds),
        written=written_values(connection, result.key),
    )


def default_references(published: list[Published]) -> list[str]:
    """The keys that runs are set beside, unless others are chosen."""
    others = [
        f"published:{r.key}" for r in published if "Table 4" in r.location and "eps_x" in r.values
    ]
    return [FOLKNER, "published:batrakov/table8-4", "published:batrakov/table9-4", *others, DIRECT]


def classical_references(published: list[Published]) -> list[str]:
    """The keys of the FK5's zero points in Table 2 of Batrakov et al., their own first."""
    others = [f"published:{r.key}" for r in published if r.location.endswith("Table 2")]
    return ["published:batrakov/eq11", *(key for key in others if "table2-batrakov" not in key)]


def get_tie(connection: Connection, key: str) -> FrameTie:
    """By its key. Without a prefix it is a published result if there is one, or else a run."""
    kind, _, rest = key.partition(":")
    if kind == "direct" and rest.count(":") == 1:
        first, second = (get_kernel(connection, name).name for name in rest.split(":"))
        catalogue = "ICRS" if second == ALIGNED_TO_THE_ICRF else second.upper()
        notes = (f"{second.upper()} stands for the ICRS",) * (catalogue == "ICRS")
        return FrameTie(
            f"direct:{first}:{second}",
            _direct(connection, first, second),
            catalogue,
            first,
            notes=notes,
        )
    if kind != "run" and (
        result := get_published(connection, rest if kind == "published" else key)
    ):
        return tie_of_published(connection, result)
    if kind == "published":
        raise FrametieError(f"There is no published result {rest}; see `frametie published list`.")
    return tie_of_run(get_run(connection, rest if kind == "run" else key))


def carried(connection: Connection, given: FrameTie, ephemeris: str) -> FrameTie:
    """Against another ephemeris, if the archive has both."""

    def link(*names: str) -> Tie | None:
        known = {kernel.name for kernel in list_kernels(connection)}
        return _direct(connection, *names) if known.issuperset(names) else None

    return comparing.carried(given, ephemeris, link)


def _direct(connection: Connection, *names: str) -> Tie:
    first, second = (get_kernel(connection, name) for name in names)
    if (key := (*names, first.sha256, second.sha256)) not in _DIRECT_TIES:
        _DIRECT_TIES[key] = direct_tie(Ephemeris(first), Ephemeris(second))
    return _DIRECT_TIES[key]
