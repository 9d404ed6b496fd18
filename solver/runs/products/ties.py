"""The ties that an archive can compare: runs, published results, and ties between ephemerides."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sqlalchemy import Connection

from archive.base.errors import FrametieError
from archive.reference.ephemerides import get_kernel, list_kernels
from archive.reference.published import Published, get_published, list_published
from solver.dynamics.ephemeris import Ephemeris
from solver.parameters.rotation import Frame
from solver.results.comparing import FrameTie, aligned
from solver.results.direct_tie import direct_tie
from solver.results.ties import AXES_FORM, CLASSICAL_FORM, Form, Tie
from solver.runs.store.records import Run, get_run, list_runs

ANGLES = {*AXES_FORM, *CLASSICAL_FORM}
DEFAULT_EPOCH_JD = Frame().epoch_jd
FOLKNER = "published:folkner1994"
DIRECT = "direct:de200:de440"
ALIGNED_TO_THE_ICRF = "de440"  # to 0.2 mas (Park et al. 2021)

_DIRECT_TIES: dict[tuple[str, ...], Tie] = {}  # by the kernels' names and hashes


def tie_of_run(run: Run) -> FrameTie:
    tie = replace(run.tie, label=run.title)
    notes = () if run.state == "converged" else (run.state,)
    return FrameTie(f"run:{run.id}", tie, run.spec.frame.catalogue, run.ephemeris, notes=notes)


def tie_of_published(result: Published) -> FrameTie:
    notes = ("epoch surmised",) * result.epoch_surmised + ("sign and epoch unverified",) * (
        not result.verified
    )
    frames = result.catalogue_frame, result.dynamical_frame
    return FrameTie(
        f"published:{result.key}", Tie.from_published(result), *frames, result.verified, notes
    )


def run_ties(connection: Connection) -> list[FrameTie]:
    """The runs that fitted an angle, oldest first."""
    return [tie_of_run(run) for run in list_runs(connection) if run.parameters.keys() & ANGLES]


def published_ties(connection: Connection) -> list[FrameTie]:
    """The published results that hold an angle."""
    return [tie_of_published(r) for r in list_published(connection) if r.values.keys() & ANGLES]


def default_references(connection: Connection) -> list[str]:
    """The keys that runs are set beside, unless others are chosen."""
    others = [
        f"published:{r.key}"
        for r in list_published(connection)
        if "Table 4" in r.location and "eps_x" in r.values
    ]
    return [FOLKNER, "published:batrakov/table8-4", "published:batrakov/table9-4", *others, DIRECT]


def classical_references(connection: Connection) -> list[str]:
    """The keys of the FK5's zero points in Table 2 of Batrakov et al., their own first."""
    others = [
        f"published:{r.key}" for r in list_published(connection) if r.location.endswith("Table 2")
    ]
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
        return tie_of_published(result)
    if kind == "published":
        raise FrametieError(f"There is no published result {rest}; see `frametie published list`.")
    return tie_of_run(get_run(connection, rest if kind == "run" else key))


def compare(
    connection: Connection,
    keys: Sequence[str],
    epoch_jd: float,
    form: Form,
    carry_to: str | None = None,
) -> list[FrameTie]:
    ties = {each.key: each for each in map(partial(get_tie, connection), keys)}
    known = {kernel.name for kernel in list_kernels(connection)}
    target = carry_to and get_kernel(connection, carry_to).name

    def link(first: str, second: str) -> Tie | None:
        return _direct(connection, first, second) if second in known else None

    return aligned(list(ties.values()), epoch_jd, form, target, link)


def _direct(connection: Connection, *names: str) -> Tie:
    first, second = (get_kernel(connection, name) for name in names)
    if (key := (*names, first.sha256, second.sha256)) not in _DIRECT_TIES:
        _DIRECT_TIES[key] = direct_tie(Ephemeris(first), Ephemeris(second))
    return _DIRECT_TIES[key]
