"""Which star of one catalogue is which of another."""

from dataclasses import dataclass

import erfa
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree
from sqlalchemy import Connection, delete, select

from archive.base.errors import FrametieError
from archive.base.units import MAS_PER_RAD, YEAR_D
from archive.catalogues.lookup import Catalogue, all_stars
from archive.catalogues.stars import Floats, Stars, moved
from archive.db.bulk import analyse, copy_rows
from archive.db.sources import lock_for_writing
from archive.schema.catalogues import cross_id

NAMED_WITHIN_MAS = 60_000  # two stars of one name that lie further apart are a misprint

Rows = NDArray[np.intp]
Aliases = list[tuple[str, str]]


@dataclass(frozen=True)
class Matches:
    """Pairs of rows, one to one. Those paired by name come first."""

    first: Rows
    second: Rows
    separation_mas: Floats
    by_name: int
    doubtful_first: Rows  # stars with a candidate that was not accepted
    doubtful_second: Rows


def match_catalogues(
    connection: Connection, first: Catalogue, second: Catalogue, radius_arcsec: float
) -> Matches:
    """Cross-identify two catalogues, in place of any earlier match between them."""
    if first.id == second.id:
        raise FrametieError("Name two different catalogues.")
    lock_for_writing(connection)
    ours, theirs = all_stars(connection, first), all_stars(connection, second)
    aliases = aliases_of(connection, first), aliases_of(connection, second)
    matches = match(ours, theirs, *aliases, radius_arcsec)
    for one, other in ((first, second), (second, first)):
        earlier = (cross_id.c.catalogue_id == one.id, cross_id.c.matched_in == other.id)
        connection.execute(delete(cross_id).where(*earlier))
    names = ours.id[matches.first].tolist(), theirs.id[matches.second].tolist()
    pairs = zip(*names, matches.separation_mas.tolist(), strict=True)
    rows = ((first.id, a, b, second.id, mas) for a, b, mas in pairs if a != b)
    copy_rows(connection, cross_id, cross_id.c.keys(), rows, {"star": "text", "other": "text"})
    analyse(connection, cross_id)
    return matches


def aliases_of(connection: Connection, catalogue: Catalogue) -> Aliases:
    """The other names that a catalogue itself gives its stars."""
    carried = (cross_id.c.catalogue_id == catalogue.id, cross_id.c.matched_in.is_(None))
    query = select(cross_id.c.star, cross_id.c.other).where(*carried)
    return [(own, other) for own, other in connection.execute(query)]


def match(
    first: Stars,
    second: Stars,
    first_aliases: Aliases,
    second_aliases: Aliases,
    radius_arcsec: float,
) -> Matches:
    """By a name that two stars share, and then by place. A star with a rival stays unmatched."""
    named = _sharing_a_name(first, second, first_aliases, second_aliases)
    named = _unrivalled(named[:, _separations_mas(first, second, named) <= NAMED_WITHIN_MAS])
    free_first = np.setdiff1d(np.arange(len(first)), named[0])
    free_second = np.setdiff1d(np.arange(len(second)), named[1])
    near = _near(first.take(free_first), second.take(free_second), radius_arcsec * 1000)
    near = np.array([free_first[near[0]], free_second[near[1]]])
    pairs = np.hstack([named, _unrivalled(near)])
    doubtful = np.setdiff1d(near[0], pairs[0]), np.setdiff1d(near[1], pairs[1])
    separation_mas = _separations_mas(first, second, pairs)
    return Matches(pairs[0], pairs[1], separation_mas, named.shape[1], *doubtful)


def _sharing_a_name(first: Stars, second: Stars, ours: Aliases, theirs: Aliases) -> Rows:
    def rows_by_name(stars: Stars, aliases: Aliases) -> dict[str, int]:
        rows = {name: row for row, name in enumerate(stars.id.tolist())}
        return {other: rows[own] for own, other in aliases} | rows

    a, b = rows_by_name(first, ours), rows_by_name(second, theirs)
    pairs = sorted({(a[name], b[name]) for name in a.keys() & b.keys()})
    return np.array(pairs, np.intp).reshape(-1, 2).T


def _unrivalled(pairs: Rows) -> Rows:
    first, second = pairs
    return pairs[:, (np.bincount(first)[first] == 1) & (np.bincount(second)[second] == 1)]


def _separations_mas(first: Stars, second: Stars, pairs: Rows) -> Floats:
    """Midway between the two epochs; or, if a star has no proper motion, at its epoch."""
    a, b = first.take(pairs[0]), second.take(pairs[1])
    midway = (a.epoch_jd + b.epoch_jd) / 2
    jd = np.select([~a.has_motion, ~b.has_motion], [a.epoch_jd, b.epoch_jd], midway)
    return erfa.sepp(moved(a, jd).directions, moved(b, jd).directions) * MAS_PER_RAD


def _near(first: Stars, second: Stars, radius_mas: float) -> Rows:
    """All pairs within the radius. Each star searches as far as it could have moved."""
    if not (len(first) and len(second)):
        return np.empty((2, 0), np.intp)
    span_yr = np.ptp(np.append(first.epoch_jd, second.epoch_jd)) / YEAR_D

    def candidates(seekers: Stars, others: Stars) -> Rows:
        # Twice its own motion, so that the faster of two stars finds the slower.
        reach_mas = radius_mas + 2 * span_yr * np.nan_to_num(seekers.speed_mas_yr)
        tree = cKDTree(others.directions)
        found = tree.query_ball_point(seekers.directions, reach_mas / MAS_PER_RAD)
        pairs = [(row, other) for row, near in enumerate(found) for other in near]
        return np.array(pairs, np.intp).reshape(-1, 2).T

    pairs = np.hstack([candidates(first, second), candidates(second, first)[::-1]])
    pairs = np.unique(pairs, axis=1)
    return pairs[:, _separations_mas(first, second, pairs) <= radius_mas]
