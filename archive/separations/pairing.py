"""Making pairs of positions, listing them, and undoing them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import erfa
import numpy as np
from scipy.spatial import KDTree
from sqlalchemy import Connection, delete, func

from archive.base.errors import FrametieError
from archive.base.selection import Query
from archive.base.units import MAS_PER_DEG
from archive.db.bulk import among
from archive.db.sources import lock_for_writing
from archive.query.conditions import is_simulated, query_condition
from archive.schema.observations import observation, separation
from archive.separations.links import (
    End,
    Pair,
    ends_where,
    pairs_among,
    store_links,
    stored_links,
)


def pair_positions(
    connection: Connection, query: Query, within_arcmin: float, rms_mas: float, dry_run: bool
) -> list[Pair]:
    """Link the selected positions that are in no pair yet, the nearest first."""
    if not (0 < rms_mas < math.inf and within_arcmin > 0):
        raise FrametieError("The error and the angle must be numbers above 0.")
    if query.all:
        raise FrametieError("Leave out `all`: only current observations can be paired.")
    lock_for_writing(connection)
    o = observation.c
    paired = [id for link in stored_links(connection) for id in link.firsts + link.seconds]
    free = (
        query_condition(connection, query)
        & ~among(o.id, paired)
        & (o.kind == "position")
        & (o.bending == "differential")  # measured against stars
        & o.caveat.is_(None)
        & (func.upper(o.catalogue) != "UNK")  # nor is a null
    )
    same_stars = defaultdict(list)
    for simulated in (False, True):
        for end in ends_where(connection, free, is_simulated() == simulated).values():
            same_stars[simulated, end.station, end.catalogue.lower()].append(end)
    pairs = [
        Pair(first, second, rms_mas)
        for ends in same_stars.values()
        for first, second in _nearest(ends, math.radians(within_arcmin / 60))
    ]
    if not dry_run:
        store_links(connection, ((pair.first.id, pair.second.id, rms_mas) for pair in pairs))
    return sorted(pairs, key=_by_time)


def list_pairs(connection: Connection, query: Query) -> list[Pair]:
    """The pairs with an end in the selection. One with a withdrawn end is not among them."""
    current = query_condition(connection, Query(simulated="include"))
    links = stored_links(connection)
    linked = among(observation.c.id, [id for link in links for id in link.firsts + link.seconds])
    selected = ends_where(connection, linked, query_condition(connection, query)).keys()
    wanted = [link for link in links if not selected.isdisjoint(link.firsts + link.seconds)]
    return sorted(pairs_among(connection, wanted, current), key=_by_time)


def unpair_positions(connection: Connection, query: Query) -> int:
    """Undo the pairs of positions with an end in the selection. Stored runs keep theirs."""
    if not query.restricts():
        raise FrametieError("No observations were selected: give --id, --body or the like.")
    lock_for_writing(connection)
    is_position = observation.c.kind == "position"
    selected = ends_where(connection, is_position, query_condition(connection, query)).keys()
    undone = [
        link.seconds[0]
        for link in stored_links(connection)
        if not selected.isdisjoint(link.firsts + link.seconds)
    ]
    return connection.execute(
        delete(separation).where(among(separation.c.second_id, undone))
    ).rowcount


def describe_pair(pair: Pair) -> dict[str, Any]:
    """The offsets are the second minus the first, with the first one's cos δ."""
    first, second = pair.first, pair.second
    ra_deg = (second.ra_deg - first.ra_deg + 180) % 360 - 180
    return {
        "first": {"id": first.id, "body": first.body, "tt": first.tt},
        "second": {"id": second.id, "body": second.body, "tt": second.tt},
        "kind": first.kind,
        "station": first.station,
        "catalogue": first.catalogue,
        "dra_mas": ra_deg * math.cos(math.radians(first.dec_deg)) * MAS_PER_DEG,
        "ddec_mas": (second.dec_deg - first.dec_deg) * MAS_PER_DEG,
        "rms_mas": pair.rms_mas,
        "fault": pair.fault,
    }


def _by_time(pair: Pair) -> tuple[Any, ...]:
    return pair.first.tt, pair.first.id


def _nearest(ends: list[End], within_rad: float) -> Iterator[tuple[End, End]]:
    """Disjoint pairs of different bodies, each with the earlier first."""
    ends = sorted(ends, key=lambda end: (end.tt, end.body, end.ra_deg, end.dec_deg))
    points = erfa.s2c(*np.radians([(end.ra_deg, end.dec_deg) for end in ends]).T)
    near = KDTree(points).query_pairs(2 * math.sin(within_rad / 2), output_type="ndarray")
    body = np.unique([end.body for end in ends], return_inverse=True)[1]
    i, j = near[body[near[:, 0]] != body[near[:, 1]]].T
    order = np.lexsort((j, i, np.linalg.norm(points[i] - points[j], axis=1)))
    used = set[int]()
    for two in zip(i[order].tolist(), j[order].tolist(), strict=True):
        if used.isdisjoint(two):
            used.update(two)
            yield ends[two[0]], ends[two[1]]
