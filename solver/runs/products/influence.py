"""How one of a run's parameters would change without each body, station, year and so on."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from sqlalchemy import Connection, func, select
from threadpoolctl import threadpool_limits

from archive.base.errors import FrametieError
from archive.base.units import DAY_S
from archive.db.bulk import among
from archive.reference.bodies import names_of
from archive.schema.observations import observation
from archive.schema.reference import designation, station
from solver.arrays import Floats, Strings
from solver.observing.observations import Observations
from solver.results.deletion import deleted, refitted, shortened
from solver.results.symbols import body_label
from solver.runs.products.reopening import Group, Reopened

By = Literal["body", "station", "catalogue", "year", "observation"]

J2000 = np.datetime64("2000-01-01T12:00:00")
LINKED = "+"  # joins the names of linked bodies, which go together


class Effect(NamedTuple):
    """Of leaving something out. Both numbers are NaN if the parameter is then undetermined."""

    key: str  # its number, code, name or id; blank for the observations that name no catalogue
    observations: int
    change: float
    growth: float  # the factor by which the formal error grows


@dataclass(frozen=True)
class Effects:
    largest: dict[By, list[Effect]]  # the largest change first
    totals: dict[By, int]  # how many of each kind there are
    drift_sigmas: float  # how far another iteration would move the parameter; it should be near 0


@dataclass(frozen=True)
class Coordinates:
    """Unknowns in which the normal matrix is 1: the shared ones, and those of the `owner`.

    Every other body's are eliminated. The parameter is `target` times these.
    """

    root: Floats  # (p, p): times its transpose, it is the shared parameters' cofactor
    step: Floats  # (p,): from the stored values to the exact minimum
    target: Floats
    owner: str | None

    def rows(self, rest: Floats, own: Floats | None = None) -> Floats:
        """Equations in these coordinates, with the residual last. `own` is for the owner's."""
        if own is None:
            own = np.zeros((len(rest), len(self.target) - len(self.step)))
        by_shared = rest[:, :-1]
        return np.column_stack([by_shared @ self.root, own, rest[:, -1] - by_shared @ self.step])


@threadpool_limits.wrap(limits=1, user_api="blas")
def find_effects(
    connection: Connection,
    run: Reopened,
    parameter: str,
    body: str | None,
    kinds: Collection[By],
    most: int | None,
    progress: Callable[[str, float], object],
) -> Effects:
    """`parameter` is one of the run's shared ones, or one of this `body`'s own."""
    progress("Building the run's equations", 0.0)
    frame = _coordinates(run, parameter, body)
    found: dict[By, list[Effect]] = {kind: [] for kind in kinds}
    pooled = {kind: _Pool() for kind in kinds if kind not in ("body", "observation")}
    totals: Counter[By] = Counter()
    spellings: dict[str, str] = {}
    for done, (observations, groups) in enumerate(run.batches()):
        progress("Leaving out each in turn", done / len(run.plan.batches))
        keys = {kind: _keys(connection, observations, kind, spellings) for kind in pooled}
        for group in groups:
            for kind, pool in pooled.items():
                pool.add(frame, group, keys[kind][group.row])
            if "body" in kinds:
                whole = _Pool()
                whole.add(frame, group, np.full(len(group.row), LINKED.join(group.bodies)))
                found["body"] += whole.effects(frame)
                totals["body"] += 1
            if "observation" in kinds:
                found["observation"] += _of_observations(frame, group, observations, most)
                totals["observation"] += len(np.unique(group.row))
        found = {kind: _largest(effects, most) for kind, effects in found.items()}
    for kind, pool in pooled.items():
        effects = list(pool.effects(frame))
        found[kind], totals[kind] = _largest(effects, most), len(effects)
    p = len(frame.step)
    drift = frame.target[:p] @ np.linalg.solve(frame.root, frame.step)
    sigma = (run.solution.sigma0 or 1.0) * np.linalg.norm(frame.target)
    return Effects(found, {kind: totals[kind] for kind in kinds}, float(abs(drift) / sigma))


def _coordinates(run: Reopened, parameter: str, body: str | None) -> Coordinates:
    parameters = [run.model.parameters[i] for i in run.columns]
    normal, owner = np.zeros((len(parameters) + 1,) * 2), None
    for _, groups in run.batches():
        for group in groups:
            normal += group.equations.normal
            owner = group if body in group.bodies else owner

    sigma0 = run.solution.sigma0 or 1.0
    priors = np.array([(sigma0 / (each.prior_sigma or np.inf)) ** 2 for each in parameters])
    matrix = normal[:-1, :-1] + np.diag(priors)
    scale = np.sqrt(matrix.diagonal())
    root = np.linalg.inv(np.linalg.cholesky(matrix / np.outer(scale, scale))).T / scale[:, None]
    departures = (run.solution.values - run.model.nominal)[run.columns]
    step = root @ root.T @ (normal[:-1, -1] - priors * departures)
    if body is None:
        return Coordinates(root, step, root[[p.name for p in parameters].index(parameter)], None)
    if owner is None:
        raise FrametieError(f"The run kept no observation of {body}.")
    own = owner.root[owner.unknowns.index((body, parameter))]
    target = np.append(-own @ owner.equations.absorbed[:, :-1] @ root, own)
    return Coordinates(root, step, target, body)


class _Pool:
    """For each key, what the normal equations would lose with it, gathered over the bodies."""

    def __init__(self) -> None:
        self._rows: dict[str, list[Floats]] = defaultdict(list)
        self._observations: Counter[str] = Counter()

    def add(self, frame: Coordinates, group: Group, keys: Strings) -> None:
        names, label = np.unique(keys, return_inverse=True)
        own, rest = group.equations.apart(label)
        for number, key in enumerate(names.tolist()):
            its = label == number
            if frame.owner in group.bodies:
                rows = frame.rows(rest[its], own[its])
            else:
                rows = frame.rows(refitted(own[its], rest[its]))
            pieces = self._rows[key]
            pieces.append(shortened(rows))
            if sum(map(len, pieces)) > 2 * rows.shape[1]:
                pieces[:] = [shortened(np.vstack(pieces))]
            self._observations[key] += len(np.unique(group.row[its]))

    def effects(self, frame: Coordinates) -> Iterator[Effect]:
        for key, pieces in self._rows.items():
            rows = shortened(np.vstack(pieces))[None]
            [change], [growth] = deleted(rows[:, :, :-1], rows[:, :, -1], frame.target)
            yield Effect(key, self._observations[key], float(change), float(growth))


def _of_observations(
    frame: Coordinates, group: Group, observations: Observations, most: int | None
) -> list[Effect]:
    """An observation has one or two equations, so its own orbit need not be eliminated."""
    own, rest = group.equations.apart(group.row)
    if frame.owner in group.bodies:
        rows, target = frame.rows(rest, own), frame.target
    else:
        rows = np.hstack([own, frame.rows(rest)])
        target = np.pad(frame.target, (own.shape[1], 0))
    order = np.argsort(group.row, kind="stable")
    seen, first, label = np.unique(group.row[order], return_index=True, return_inverse=True)
    place = np.arange(len(order)) - first[label]
    stacked = np.zeros((len(seen), place.max() + 1, rows.shape[1]))
    stacked[label, place] = rows[order]
    change, growth = deleted(stacked[:, :, :-1], stacked[:, :, -1], target)
    chosen = np.argsort(-np.nan_to_num(np.abs(change), nan=np.inf), kind="stable")[:most]
    columns = (each[chosen].tolist() for each in (observations.id[seen], change, growth))
    return [Effect(str(id), 1, *numbers) for id, *numbers in zip(*columns, strict=True)]


def _largest(effects: list[Effect], most: int | None) -> list[Effect]:
    sizes = np.nan_to_num(np.abs([each.change for each in effects]), nan=np.inf)
    return [effects[i] for i in np.argsort(-sizes, kind="stable")[:most]]


def _keys(
    connection: Connection, observations: Observations, kind: By, spellings: dict[str, str]
) -> Strings:
    """Selections match a catalogue's name in any case, so its first spelling stands for all."""
    if kind == "station":
        return observations.station
    if kind == "year":
        times = J2000 + (observations.time * DAY_S).astype("timedelta64[s]")
        return times.astype("datetime64[Y]").astype(str)
    ids = observations.id.tolist()
    names = select(observation.c.id, func.coalesce(observation.c.catalogue, ""))
    name_of = dict(connection.execute(names.where(among(observation.c.id, ids))).all())
    return np.array([spellings.setdefault(name_of[id].lower(), name_of[id]) for id in ids], str)


def labels_of(connection: Connection, kind: By, keys: list[str]) -> dict[str, str]:
    """How to write each key for a reader."""
    if kind == "station":
        named = select(station.c.code, station.c.code + " " + station.c.name)
        return dict(connection.execute(named.where(among(station.c.code, keys))).all())
    if kind == "observation":
        o = observation.c
        query = select(o.id, designation.c.body, o.tt).join_from(observation, designation)
        rows = connection.execute(query.where(among(o.id, list(map(int, keys))))).all()
        names = names_of(connection, {row.body for row in rows})
        return {str(id): f"{body_label(of, names)}, {tt:%F}, id {id}" for id, of, tt in rows}
    if kind == "body":
        groups = {key: key.split(LINKED) for key in keys}
        names = names_of(connection, [group[0] for group in groups.values()])
        return {
            key: body_label(first, names) + f" with {len(others)} linked" * bool(others)
            for key, (first, *others) in groups.items()
        }
    return {key: key or "none named" for key in keys}
