"""The observations that are one exposure of one body: its reductions, and published positions.

They are linked in the table `duplicate`, so that any selection is left with the best one that it
holds: the newest reduction, and a published position only if it holds no reduction.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import erfa
import numpy as np
from sqlalchemy import Connection, exists, select

from archive.base.units import MAS_PER_RAD
from archive.db.bulk import among, fetch_arrays
from archive.schema.curation import retired
from archive.schema.observations import observation
from archive.schema.plates import exposure, plate, reduction, reduction_position
from archive.schema.reference import designation
from archive.schema.sources import source

# A published position differs by its catalogue's error, and by how its time was worked out.
SLACK_S = 60.0
SLACK_MAS = 30_000.0
MAY_BE_A_PLATE = ("photographic", "unknown")
# Electronic frames follow each other within seconds, and their times leave no doubt.
MAY_BE_A_FRAME = ("ccd", "cmos")
SLACK_OF_A_FRAME_S = 1.0


class Copies(NamedTuple):
    ids: list[int]  # every row that came from a plate
    current: list[int]  # those that no correction has replaced
    links: list[tuple[int, int]]  # a row, and a better one


def plate_copies(connection: Connection, designations: Sequence[str]) -> Copies:
    """`designations` are all those of some bodies."""
    if not connection.scalar(select(exists().select_from(reduction))):
        return Copies([], [], [])
    rows = _reduced(connection, designations)
    current = [row for row in rows if not row.is_replaced]
    by_exposure = defaultdict(list)
    for row in current:  # by name, so that a mended plate is the same plate
        by_exposure[row.body, row.archive, row.plate, row.exposure].append(row)
    links = [(a.id, b.id) for group in by_exposure.values() for a, b in combinations(group, 2)]

    by_series = defaultdict(list)
    for group in by_exposure.values():
        if not group[-1].simulated:
            is_frame = group[-1].technique in MAY_BE_A_FRAME
            by_series[group[-1].body, group[-1].station, is_frame].append(group)
    ids = [row.id for row in rows]
    for (body, station, is_frame), groups in by_series.items():
        published = _published(
            connection, body, station, MAY_BE_A_FRAME if is_frame else MAY_BE_A_PLATE
        )
        newest, slack_s = (
            [group[-1] for group in groups],
            SLACK_OF_A_FRAME_S if is_frame else SLACK_S,
        )
        for id, nearest in _matches(published, newest, ids, slack_s):
            links += [(id, row.id) for row in groups[nearest]]
    return Copies(ids, [row.id for row in current], links)


def _reduced(connection: Connection, designations: Sequence[str]) -> Sequence[Any]:
    """Oldest reduction first."""
    first = select(*reduction_position.c["reduction_id", "observation_id"]).cte(recursive=True)
    lineage = first.union_all(
        select(first.c.reduction_id, retired.c.replacement_id).where(
            retired.c.observation_id == first.c.observation_id, retired.c.why == "replaced"
        )
    )
    o = observation.c
    is_replaced = exists().where(retired.c.observation_id == o.id, retired.c.why == "replaced")
    query = (
        select(
            *o["id", "station", "technique", "tt", "ra_deg", "dec_deg"],
            *(designation.c.body, source.c.simulated, plate.c.archive, exposure.c.duration_s),
            plate.c.number.label("plate"),
            exposure.c.number.label("exposure"),
            is_replaced.label("is_replaced"),
        )
        .select_from(observation.join(designation).join(source))
        .join(lineage, lineage.c.observation_id == o.id)
        .join(reduction, reduction.c.id == lineage.c.reduction_id)
        .join(exposure, exposure.c.id == reduction.c.exposure_id)
        .join(plate, plate.c.id == exposure.c.plate_id)
    )
    ours = query.where(among(o.designation, designations))
    return connection.execute(ours.order_by(reduction.c.id, o.id)).all()


def _published(
    connection: Connection, body: str, station: str, techniques: Sequence[str]
) -> dict[str, Any]:
    o = observation.c
    query = (
        select(*o["id", "tt", "ra_deg", "dec_deg", "prec_time_s", "prec_ra_mas", "prec_dec_mas"])
        .select_from(observation.join(designation).join(source))
        .where(designation.c.body == body, o.station == station, ~source.c.simulated)
        .where(among(o.technique, techniques))
    )
    return fetch_arrays(connection, query)


def _matches(
    published: dict[str, Any], exposures: list[Any], of_plates: list[int], least_slack_s: float
) -> Iterator[tuple[int, int]]:
    """Each published id that falls within a plate's exposures, with the index of the nearest.

    The whole plate counts, because observers published the mean of its exposures.
    """
    tt = np.array([row.tt for row in exposures], "datetime64[us]")
    middle_s = (tt - tt[0]) / np.timedelta64(1, "s")
    half_s = np.array([row.duration_s or 0.0 for row in exposures]) / 2
    _, on_plate = np.unique(
        [f"{row.archive}/{row.plate}" for row in exposures], return_inverse=True
    )
    opened_s, closed_s = np.full((2, len(tt)), [[np.inf], [-np.inf]])
    np.minimum.at(opened_s, on_plate, middle_s - half_s)
    np.maximum.at(closed_s, on_plate, middle_s + half_s)
    ra, dec = np.radians([(row.ra_deg, row.dec_deg) for row in exposures]).T

    for i in np.flatnonzero(~np.isin(published["id"], of_plates)):
        row = {name: values[i] for name, values in published.items()}
        at_s, slack_s = (
            (row["tt"] - tt[0]) / np.timedelta64(1, "s"),
            np.fmax(row["prec_time_s"], least_slack_s),
        )
        during = (opened_s[on_plate] - slack_s <= at_s) & (at_s <= closed_s[on_plate] + slack_s)
        apart_mas = erfa.seps(ra, dec, *np.radians([row["ra_deg"], row["dec_deg"]])) * MAS_PER_RAD
        near = apart_mas <= SLACK_MAS + np.nansum([row["prec_ra_mas"], row["prec_dec_mas"]])
        if (candidates := np.flatnonzero(during & near)).size:
            nearest = min(candidates, key=lambda j: (abs(middle_s[j] - at_s), apart_mas[j]))
            yield int(row["id"]), int(nearest)
