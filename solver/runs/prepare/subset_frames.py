"""A spec's [[frames]], made definite with what its dataset holds."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, Float, func, null, select

from archive.base.errors import FrametieError
from archive.base.selection import Selection
from archive.base.units import DAY_S
from archive.query.conditions import condition, is_radar, query_condition
from archive.schema.observations import observation
from solver.parameters.subset_frames import SubsetFrame
from solver.spec.definition import Spec

UNIX_EPOCH_JD = 2440587.5
REST = "rest"


class Tally(NamedTuple):
    key: str | None  # the catalogue or the station
    observations: int
    mean_unix_s: float


def with_definite_frames(connection: Connection, spec: Spec) -> Spec:
    """With every `each` written out, and every epoch. Doing it again changes nothing."""
    if spec.campaign is not None:  # whose observations are not made yet
        if any(frame.each for frame in spec.frames):
            raise FrametieError(f"{spec.name}: a campaign's frames cannot use `each`; list them.")
        return spec
    frames = [each for frame in spec.frames for each in _definite(connection, spec, frame)]
    return spec.replace(frames=frames)


def _definite(connection: Connection, spec: Spec, frame: SubsetFrame) -> Iterator[SubsetFrame]:
    if frame.each is None and frame.epoch_jd is not None:
        yield frame
        return
    tallies = _tallies(connection, spec, frame)
    if frame.each is None:
        yield frame.about(_mean_epoch_jd(tallies) if tallies else spec.frame.epoch_jd)
        return

    def part(suffix: str, where: Selection, members: Sequence[Tally]) -> SubsetFrame:
        made = frame.replace(name=f"{frame.name}_{suffix}", where=frame.where & where, each=None)
        return made.about(_mean_epoch_jd(members))

    def among(keys: Sequence[str]) -> Selection:
        return Selection(stations=keys) if frame.each == "station" else Selection(catalogues=keys)

    large = {t.key: t for t in tallies if t.key and t.observations >= frame.least_observations}
    for key, suffix in zip(large, _suffixes(list(large)), strict=True):
        yield part(suffix, among([key]), [large[key]])
    if small := [tally for tally in tallies if tally.key not in large]:
        yield part(REST, Selection(exclude=[among(list(large))] if large else []), small)


def _tallies(connection: Connection, spec: Spec, frame: SubsetFrame) -> list[Tally]:
    """The largest first."""
    column = observation.c
    keys = {"catalogue": func.lower(column.catalogue), "station": column.station, None: null()}
    rows = (
        select(
            keys[frame.each].label("key"),
            func.date_part("epoch", column.tt, type_=Float).label("unix_s"),
        )
        .where(query_condition(connection, spec.dataset), condition(connection, frame.where))
        .where(column.caveat.is_(None), ~is_radar())
        .subquery()
    )
    tallies = select(rows.c.key, func.count(), func.avg(rows.c.unix_s)).group_by(rows.c.key)
    ordered = tallies.order_by(func.count().desc(), rows.c.key)
    return [Tally(*row) for row in connection.execute(ordered)]


def _mean_epoch_jd(tallies: Sequence[Tally]) -> float:
    """To the midnight before."""
    total_s = sum(tally.observations * tally.mean_unix_s for tally in tallies)
    return UNIX_EPOCH_JD + total_s / sum(tally.observations for tally in tallies) // DAY_S


def _suffixes(keys: Sequence[str]) -> list[str]:
    """Fit for a parameter's name, and all different."""
    taken = [REST]
    for key in keys:
        suffix = re.sub(r"[^a-z0-9]+", "_", key.lower())
        while suffix in taken:
            suffix += "_"
        taken.append(suffix)
    return taken[1:]
