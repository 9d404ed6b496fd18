"""What a dataset with Gaia's observations must be told, or refused for."""

import datetime
from itertools import combinations, groupby

from sqlalchemy import Connection, func, select

from archive.base.errors import FrametieError
from archive.formats.gaia import STATION
from archive.query.conditions import Condition, is_simulated
from archive.schema.observations import observation
from archive.schema.reference import designation
from solver.noise.settings import Noise

LONGEST_TRANSIT = datetime.timedelta(minutes=1)
COPIES = "copies that name no release, as the MPC's"


def gaia_warnings(connection: Connection, noise: Noise, usable: Condition) -> list[str]:
    """Of wrong weights. Transits that would be fitted twice are refused outright."""
    of_gaia = usable & (observation.c.station == STATION)
    counts = select(func.count(), func.count(observation.c.rms_corr)).where(of_gaia)
    releases = connection.execute(counts.group_by(observation.c.consortium)).all()
    if len(releases) > 1:
        _refuse_overlaps(connection, of_gaia & ~is_simulated())

    if noise.errors == "supplied":
        alike = sum(rows - with_errors for rows, with_errors in releases)
        advice = "they lack their error ellipses, which Gaia's own table has"
    else:
        alike, advice = sum(rows for rows, _ in releases), 'set noise.errors = "supplied"'
    warning = (
        f"{alike:,} observations by Gaia are weighted alike along and across the scan, "
        f"though their errors across it can be hundreds of times larger: {advice}."
    )
    return [warning] if alike else []


def _refuse_overlaps(connection: Connection, of_gaia: Condition) -> None:
    """Releases differ in their epochs and in the CCDs that they keep, so spans are compared."""
    body, tt = designation.c.body, observation.c.tt
    release = func.coalesce(observation.c.consortium, COPIES).label("release")
    spans = (
        select(body, release, func.min(tt).label("first"), func.max(tt).label("last"))
        .join_from(observation, designation)
        .where(of_gaia)
        .group_by(body, observation.c.consortium)
        .order_by(body, observation.c.consortium)
    )
    for name, releases in groupby(connection.execute(spans).all(), lambda row: row.body):
        for a, b in combinations(releases, 2):
            if max(a.first, b.first) - min(a.last, b.last) < LONGEST_TRANSIT:
                raise FrametieError(
                    f"The dataset holds Gaia's observations of {name} for the same dates from "
                    f"both {a.release} and {b.release}. They are the same transits and cannot be "
                    "fitted twice: choose one with `consortia`, or leave one out with `exclude`."
                )
