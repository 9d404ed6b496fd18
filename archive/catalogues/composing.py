"""A catalogue made of others: places from one, motions from another, and a third in the gaps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from archive.base.errors import FrametieError
from archive.base.units import MAS_PER_DEG
from archive.catalogues.lookup import Catalogue, all_stars
from archive.catalogues.matching import Aliases, Matches, aliases_of, match
from archive.catalogues.readers.mapping import frame_name
from archive.catalogues.stars import Stars, joined, moved
from archive.catalogues.storing import store_catalogue


class Composed(NamedTuple):
    catalogue: Catalogue
    new: bool
    with_new_motions: int
    with_own_motions: int  # stars of the first catalogue that the second lacks
    from_fallback: int


def compose(
    connection: Connection,
    name: str,
    positions: Catalogue,
    motions: Catalogue | None,
    fallback: Catalogue | None,
    radius_arcsec: float,
    frame: str | None = None,
) -> Composed:
    """Nothing is rotated: if the parts' frames differ, `frame` must name the mixture's."""
    roles = {"positions": positions, "proper motions": motions, "other stars": fallback}
    parts = {role: part for role, part in roles.items() if part}
    if len(parts) == 1:
        raise FrametieError("Give --motions, --fallback or both.")
    try:
        frame = None if frame is None else frame_name(frame)
    except ValueError as cause:
        raise FrametieError(f"--frame: {cause}.") from None
    if frame == "FK4":
        raise FrametieError("--frame: stored places are on J2000 axes, so none is in the FK4.")
    if frame is None and len({part.frame for part in parts.values()}) > 1:
        listed = ", ".join(f"{part.name} is in {part.frame}" for part in parts.values())
        raise FrametieError(f"The frames differ: {listed}. Name the result's with --frame.")

    stars, carried = all_stars(connection, positions), aliases_of(connection, positions)
    aliases, own_count, new_motions = list(carried), len(stars), 0
    if motions:
        donors, theirs = all_stars(connection, motions), aliases_of(connection, motions)
        matches = match(stars, donors, carried, theirs, radius_arcsec)
        aliases += _names_gained(stars, donors, matches)
        usable = donors.has_motion[matches.second]
        rows, new_motions = matches.first[usable], int(usable.sum())
        if not new_motions:
            raise FrametieError(f"{motions.name} has a motion for no star of {positions.name}.")
        changed = with_motions(stars.take(rows), donors.take(matches.second[usable]))
        order = np.append(np.setdiff1d(np.arange(own_count), rows), rows)
        stars = joined([stars.take(order[:-new_motions]), changed]).take(np.argsort(order))
    if fallback:
        spare, theirs = all_stars(connection, fallback), aliases_of(connection, fallback)
        matches = match(stars, spare, aliases, theirs, radius_arcsec)
        aliases += _names_gained(stars, spare, matches)
        wanted = ~np.isin(spare.id, stars.id)
        wanted[matches.second] = wanted[matches.doubtful_second] = False  # no star comes twice
        added = set(spare.id[wanted].tolist())
        aliases += [(own, other) for own, other in theirs if own in added]
        stars = joined([stars, spare.take(wanted)])

    catalogue, new = store_catalogue(
        connection,
        name,
        stars,
        frame or positions.frame,
        aliases=aliases,
        simulated=any(part.simulated for part in parts.values()),
        note="; ".join(f"{role} from {part.name}" for role, part in parts.items()),
    )
    return Composed(catalogue, new, new_motions, own_count - new_motions, len(stars) - own_count)


def with_motions(stars: Stars, donors: Stars) -> Stars:
    """Stars with their donors' proper motions, taken as independent of their own places.

    Each coordinate is kept at its mean epoch, where it owes nothing to the motion that it loses.
    """
    donors = moved(donors, stars.epoch_jd)
    old = np.nan_to_num(np.column_stack([stars.pm_ra_mas_yr, stars.pm_dec_mas_yr]))
    new = np.column_stack([donors.pm_ra_mas_yr, donors.pm_dec_mas_yr])
    variance = stars.covariance[:, [3, 4], [3, 4]]
    since_mean_yr = stars.covariance[:, [0, 1], [3, 4]] / np.where(variance > 0, variance, np.inf)
    east, north = ((new - old) * since_mean_yr / MAS_PER_DEG).T

    onward = np.tile(np.eye(5), (len(stars), 1, 1))
    onward[:, [0, 1], [3, 4]] = since_mean_yr
    back = np.linalg.inv(onward)
    at_mean = back @ stars.covariance @ back.mT
    at_mean[:, :3, 3:] = at_mean[:, 3:, :3] = 0
    at_mean[:, 3:, 3:] = donors.covariance[:, 3:, 3:]
    return replace(
        stars,
        ra_deg=(stars.ra_deg + east / np.cos(np.radians(stars.dec_deg))) % 360,
        dec_deg=stars.dec_deg + north,
        pm_ra_mas_yr=new[:, 0],
        pm_dec_mas_yr=new[:, 1],
        covariance=onward @ at_mean @ onward.mT,
    )


def _names_gained(stars: Stars, others: Stars, matches: Matches) -> Aliases:
    pairs = zip(stars.id[matches.first].tolist(), others.id[matches.second].tolist(), strict=True)
    return [(own, other) for own, other in pairs if own != other]
