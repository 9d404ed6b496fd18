"""Which separations of a dataset a solve can use, so that no plate counts twice."""

from collections import Counter
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from archive.db.bulk import among
from archive.query.conditions import Condition
from archive.schema.observations import observation
from archive.schema.reference import designation
from archive.separations.links import Pair, pairs_among, stored_links

SAME_PLATE_S = 1.0  # two times are one exposure's if they agree to this, or to their last digit


class Usable(NamedTuple):
    pairs: list[Pair]
    redundant: list[int]  # positions that a separation and its other end's position already give
    warnings: list[str]


def usable_pairs(connection: Connection, selected: Condition) -> Usable:
    pairs = pairs_among(connection, stored_links(connection), selected)
    faults = Counter(pair.fault for pair in pairs if pair.fault)
    warnings = [
        f"Did not fit {n:,} pairs as separations: their ends now have {fault}."
        for fault, n in faults.items()
    ]
    pairs = [pair for pair in pairs if not pair.fault]

    ends = [end.id for pair in pairs for end in pair[:2] if end.kind == "separation"]
    position_of = _positions_of_the_same_plates(connection, ends, selected)
    redundant = {
        position_of[pair.second.id]
        for pair in pairs
        if pair.first.id in position_of and pair.second.id in position_of
    }
    if redundant:
        warnings.append(
            f"Left out {len(redundant):,} positions whose plates are fitted in separations."
        )
    pairs = [pair for pair in pairs if redundant.isdisjoint((pair.first.id, pair.second.id))]
    return Usable(pairs, sorted(redundant), warnings)


def _positions_of_the_same_plates(
    connection: Connection, ends: list[int], selected: Condition
) -> dict[int, int]:
    """For each end that has one, the selected position of its body, station and time."""
    o = observation.c
    rows = select(*o["id", "station", "tt", "prec_time_s"], designation.c.body).join_from(
        observation, designation
    )
    end = rows.where(among(o.id, ends)).subquery()
    position = rows.where(selected, o.kind == "position").subquery()
    apart_s = func.abs(func.extract("epoch", end.c.tt - position.c.tt))
    slack_s = func.greatest(end.c.prec_time_s, position.c.prec_time_s, SAME_PLATE_S)
    matches = select(end.c.id, position.c.id).where(
        end.c.body == position.c.body, end.c.station == position.c.station, apart_s <= slack_s
    )
    return dict(connection.execute(matches.order_by(apart_s.desc())).all())  # the nearest stays
