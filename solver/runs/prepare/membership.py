"""Which of a spec's subsets each observation of a snapshot is in, as bits.

`snapshot_body.subsets` begins with one word for each of a body's observations, for the first 63
subsets. It goes on with as many again for each further 63.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy import BigInteger, ColumnElement, Connection, case, func, literal, select, true

from archive.db.bulk import among
from archive.query.conditions import Condition
from archive.schema.runs import snapshot_body
from solver.arrays import Integers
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


def later_words(connection: Connection, snapshot_id: int, bodies: Sequence[str]) -> Integers:
    """The words after the first, (observations, words), of these bodies in turn."""
    frozen = snapshot_body.c
    query = select(frozen.body, _OBSERVATIONS, _LATER)
    rows = connection.execute(
        query.where(frozen.snapshot_id == snapshot_id, among(frozen.body, bodies))
    )
    of_body = {body: np.reshape(words, (-1, count)).T for body, count, words in rows}
    return np.vstack([of_body[body] for body in bodies])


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
