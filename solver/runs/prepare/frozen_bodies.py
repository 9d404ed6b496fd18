"""The rows of `snapshot_body`: each body's observations in order, their subsets, and their hash.

A large dataset is gathered in parts, by several connections that all see the archive as of one
instant. The parts are stored in the snapshot's own transaction.
"""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from sqlalchemy import (
    REAL,
    ColumnElement,
    Connection,
    Integer,
    Select,
    Subquery,
    Text,
    case,
    column,
    func,
    literal,
    null,
    select,
    values,
)
from sqlalchemy.dialects.postgresql import aggregate_order_by

from archive.db.bulk import among, copy_encoded, fetch_encoded
from archive.query.conditions import Condition, condition
from archive.reference.orbits import newest_orbits
from archive.schema.observations import observation
from archive.schema.reference import designation
from archive.schema.runs import snapshot_body
from solver.runs.prepare.digests import content_of_observation, digest_of_all
from solver.runs.prepare.membership import membership_words
from solver.runs.prepare.pipelining import in_order
from solver.spec.definition import Spec

PART_OBSERVATIONS = 50_000  # so few that the server sorts them in memory
MOST_CONNECTIONS = 8
IN_ORDER = ("tt", "ra_deg", "dec_deg", "station", "id")  # by content, whatever the input's order


class Observed(NamedTuple):
    designations: list[str]
    observations: int


def observed_bodies(connection: Connection, usable: Condition) -> dict[str, Observed]:
    """In the order in which they were loaded, so that a part's rows lie together on the disk."""
    o = observation.c
    counts = select(o.designation, func.count().label("rows"), func.min(o.id).label("first"))
    each = counts.where(usable).group_by(o.designation).subquery()
    query = (
        select(designation.c.body, func.array_agg(each.c.designation), func.sum(each.c.rows))
        .join_from(each, designation, each.c.designation == designation.c.designation)
        .group_by(designation.c.body)
        .order_by(func.min(each.c.first))
    )
    found = connection.execute(query)
    return {body: Observed(list(names), int(rows)) for body, names, rows in found}


def sees_what_others_can(connection: Connection) -> bool:
    """Whether its transaction keeps one view of the archive, and has written nothing yet."""
    lasting = func.current_setting("transaction_isolation") == "repeatable read"
    unwritten = func.pg_current_xact_id_if_assigned().is_(None)
    shareable = connection.scalar(select(lasting & unwritten))
    return bool(shareable) and not connection.in_nested_transaction()


def freeze_bodies(
    connection: Connection,
    snapshot_id: int,
    spec: Spec,
    usable: Condition,
    bodies: Mapping[str, Observed],
    found: Mapping[str, list[float]],
    in_parallel: bool,
) -> None:
    """`found` are the orbits that were found from the observations."""
    words = membership_words([condition(connection, where) for where in spec.subsets()])
    rules = [
        (condition(connection, rule.where), rule.sigma_mas)
        for rule in reversed(spec.noise.listed_rules)
    ]
    default_error = case(*rules).cast(REAL) if rules else None

    def query_of(part: Sequence[str]) -> Select[Any]:
        names = [name for body in part for name in bodies[body].designations]
        starts = _starts(part, {body: found[body] for body in part if body in found})
        return _gathered(snapshot_id, usable, names, words, default_error, starts)

    parts = list(_parts(bodies))
    if in_parallel and parts[1:]:
        gathered = _by_other_connections(connection, map(query_of, parts))
    else:
        gathered = (fetch_encoded(connection, query_of(part)) for part in parts)
    for encoded in gathered:
        copy_encoded(connection, snapshot_body, snapshot_body.c.keys(), encoded)


def _parts(bodies: Mapping[str, Observed]) -> Iterator[list[str]]:
    part: list[str] = []
    filled = 0
    for body, observed in bodies.items():
        part.append(body)
        if (filled := filled + observed.observations) >= PART_OBSERVATIONS:
            yield part
            part, filled = [], 0
    if part:
        yield part


def _by_other_connections(
    connection: Connection, queries: Iterator[Select[Any]]
) -> Iterator[bytes]:
    """As many work at once as the server would set to work on one query."""
    helpers = func.current_setting("max_parallel_workers_per_gather").cast(Integer)
    instant, count = connection.execute(select(func.pg_export_snapshot(), helpers + 1)).one()
    engine = connection.engine.execution_options(isolation_level="REPEATABLE READ")

    def gather(query: Select[Any]) -> bytes:
        with engine.begin() as other:
            other.exec_driver_sql(f"SET TRANSACTION SNAPSHOT '{instant}'")
            other.exec_driver_sql("SET LOCAL max_parallel_workers_per_gather = 0")
            return fetch_encoded(other, query)

    with ThreadPoolExecutor(threads := min(count, MOST_CONNECTIONS)) as pool:
        yield from in_order((pool.submit(gather, query) for query in queries), ahead=threads + 1)


def _gathered(
    snapshot_id: int,
    usable: Condition,
    designations: Sequence[str],
    words: Sequence[ColumnElement[int]],
    default_error: ColumnElement[Any] | None,
    starts: Subquery,
) -> Select[Any]:
    """The columns of `snapshot_body`. Each `OFFSET 0` has the server work a value out only once."""
    error = null().cast(REAL) if default_error is None else default_error
    labelled = [word.label(f"word_{i}") for i, word in enumerate(words)]
    chosen = usable & among(observation.c.designation, designations)
    judged = select(observation, *labelled, error.label("error")).where(chosen).offset(0).subquery()
    row = (
        select(
            designation.c.body,
            *judged.c[(*IN_ORDER, "error", *(word.name for word in labelled))],
            content_of_observation(judged, judged.c.word_0, judged.c.error).label("content"),
        )
        .join_from(judged, designation, judged.c.designation == designation.c.designation)
        .where(among(designation.c.designation, designations))
        .offset(0)
        .subquery()
    )

    def listed(name: str) -> Any:
        return func.array_agg(aggregate_order_by(row.c[name], *row.c[IN_ORDER]))

    body = (
        select(
            row.c.body,
            listed("id").label("observation_ids"),
            reduce(add, [listed(word.name) for word in labelled]).label("subsets"),
            (null() if default_error is None else listed("error")).label("default_errors_mas"),
            digest_of_all(row.c.content).label("sha256"),
            func.min(row.c.tt).label("first_tt"),
            func.max(row.c.tt).label("last_tt"),
        )
        .group_by(row.c.body)
        .subquery()
    )
    columns = {**starts.c, **body.c, "snapshot_id": literal(snapshot_id)}
    typed = [columns[each.name].cast(each.type) for each in snapshot_body.c]
    return select(*typed).join_from(body, starts, starts.c.body == body.c.body)


def _starts(bodies: Sequence[str], found: Mapping[str, list[float]]) -> Subquery:
    """Each `body` that has a stored orbit or a found one, with `orbit_id` and `first_orbit`."""
    newest, kind = newest_orbits(), snapshot_body.c.first_orbit.type
    stored = select(newest).where(among(newest.c.body, bodies)).subquery()
    if not found:
        return select(stored, null().cast(kind).label("first_orbit")).subquery()
    own = values(column("body", Text), column("first_orbit", kind), name="found")
    own = own.data(list(found.items()))
    body = func.coalesce(stored.c.body, own.c.body).label("body")
    either = stored.join(own, stored.c.body == own.c.body, full=True)
    return select(body, stored.c.orbit_id, own.c.first_orbit).select_from(either).subquery()
