"""Which of a spec's subsets each observation of a snapshot is in, as bits.

`snapshot_body.subsets` begins with one word for each of a body's observations, for the first 63
subsets. It goes on with as many again for each further 63.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import (
    REAL,
    BigInteger,
    ColumnElement,
    Connection,
    any_,
    case,
    cast,
    func,
    literal,
    null,
    select,
    true,
)

from archive.db.bulk import among, decode_array
from archive.query.conditions import Condition
from archive.schema.observations import observation
from archive.schema.runs import snapshot_body
from solver.arrays import Floats, Integers
from solver.observing.observations import BITS_IN_A_WORD

_OBSERVATIONS = func.cardinality(snapshot_body.c.observation_ids)
_WORDS = func.cardinality(snapshot_body.c.subsets)
_LATER = snapshot_body.c.subsets[_OBSERVATIONS + 1 : _WORDS]


def membership_words(subsets: Sequence[Condition]) -> list[ColumnElement[int]]:
    """An observation's words. There is always a first."""
    nothing = literal(0, BigInteger)
    words: list[ColumnElement[int]] = [nothing] * max(-(-len(subsets) // BITS_IN_A_WORD), 1)
    for place, member in enumerate(subsets):
        word, bit = divmod(place, BITS_IN_A_WORD)
        words[word] += case((member, literal(1 << bit, BigInteger)), else_=nothing)
    return words


class Members(NamedTuple):
    """Observations in order of body and then of time, with what a snapshot says of each."""

    id: Integers
    body: Integers  # an index into the bodies that were asked for
    membership: Integers  # (n,), or (n, words) for more subsets than one word holds
    default_error: Floats


def frozen_members(connection: Connection, snapshot_id: int, bodies: Sequence[str]) -> Members:
    frozen = snapshot_body.c
    errors = func.array_replace(frozen.default_errors_mas, null(), cast(literal("NaN"), REAL))
    sent = map(func.array_send, (frozen.observation_ids, frozen.subsets, errors))
    query = select(frozen.body, *sent).where(_of_bodies(snapshot_id, bodies))
    of_body = {body: arrays for body, *arrays in connection.execute(query)}
    parts = []
    for index, (ids, words, sigmas) in enumerate(of_body[body] for body in bodies):
        count = len(ids := decode_array(ids, "BIGINT"))
        words = decode_array(words, "BIGINT").reshape(-1, count).T
        sigmas = decode_array(sigmas, "REAL") if sigmas else np.full(count, np.nan, np.float32)
        parts.append(
            (ids, np.full(count, index), words if words[0, 1:].size else words[:, 0], sigmas)
        )
    return Members._make(map(np.concatenate, zip(*parts, strict=True)))


def is_frozen(snapshot_id: int, bodies: Sequence[str]) -> Condition:
    """For a snapshot's observations of these bodies. An array is looked up in one sweep."""
    ids = select(func.unnest(snapshot_body.c.observation_ids)).where(
        _of_bodies(snapshot_id, bodies)
    )
    return observation.c.id == any_(func.array(ids.scalar_subquery()))


def _of_bodies(snapshot_id: int, bodies: Sequence[str]) -> Condition:
    return (snapshot_body.c.snapshot_id == snapshot_id) & among(snapshot_body.c.body, bodies)


def later_words_sent() -> ColumnElement[Any]:
    """A body's words after the first as bytes, for a hash. Most snapshots have none."""
    return case((_WORDS > _OBSERVATIONS, func.array_send(_LATER)), else_=literal(b""))


def count_members(connection: Connection, snapshot_id: int, subsets: int) -> list[int]:
    """How many of a snapshot's observations are in each subset."""
    ours = (
        select(snapshot_body.c.subsets, _OBSERVATIONS.label("observations"))
        .where(snapshot_body.c.snapshot_id == snapshot_id)
        .offset(0)  # or else the ids would be unpacked again for every observation
        .subquery()
    )
    each = func.unnest(ours.c.subsets).table_valued("bits", with_ordinality="place")
    each = each.render_derived()
    word = func.div(each.c.place - 1, ours.c.observations).label("word")
    tally = select(word, each.c.bits, func.count()).select_from(ours.join(each, true()))
    counts = np.zeros((subsets // BITS_IN_A_WORD + 1, BITS_IN_A_WORD), int)
    for index, bits, members in connection.execute(tally.group_by("word", each.c.bits)):
        counts[int(index)] += members * (bits >> np.arange(BITS_IN_A_WORD) & 1)
    return list(map(int, counts.ravel()[:subsets]))
