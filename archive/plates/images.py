"""What was measured on an exposure, whether in its sheet or in a source list, in one form."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from sqlalchemy import Connection

from archive.base.timescales import Integers
from archive.plates.exposures import Exposure
from archive.plates.identification.standing import is_accepted, standing_decisions
from archive.plates.reduction.inputs import Measured
from archive.plates.scans.detections import Detections
from archive.plates.scans.storing import load_detections, newest_lists

Setting = tuple[float, float, float, float]  # x, y, the magnitude, and the error of x and of y


@dataclass(frozen=True)
class Images:
    """Those that may be stars, as the plate lay in one orientation."""

    orientation: str | None
    lines: Integers  # ascending
    names: Sequence[str | None]
    measured: Measured
    detections: Detections | None = None


@dataclass(frozen=True)
class Target:
    """A minor planet's image, or that of an object under a label."""

    line: int
    designation: str  # or the label
    mag: float | None  # if the sheet gives one
    settings: dict[str | None, Setting] = field(default_factory=dict)  # by orientation
    identification_id: int | None = None


class Measurements:
    """An exposure with a source list is reduced from that, and any other from its sheet."""

    def __init__(
        self, connection: Connection, exposure: Exposure, listed: Any, decisions: Sequence[Any]
    ) -> None:
        self.connection, self.exposure, self.row = connection, exposure, exposure.row
        self.listed, self.decisions = listed, decisions

    @property
    def name(self) -> str:
        return f"{self.row.plate}, exposure {self.row.number}"

    @property
    def exist(self) -> bool:
        return bool(self.listed or self.exposure.stars)

    @property
    def list_id(self) -> int | None:
        return self.listed.id if self.listed else None

    @property
    def unit(self) -> str:
        if self.listed:
            return str(self.listed.unit)
        return "px" if any(star.x_px is not None for star in self.exposure.stars[:1]) else "mm"

    @property
    def scale_arcsec(self) -> float | None:
        """Of one unit, roughly."""
        if self.unit == "mm":
            return self.row.scale_arcsec_mm
        return (self.listed and self.listed.scale_arcsec_px) or self.row.scale_arcsec_px

    @property
    def error(self) -> float | None:
        """Of one coordinate, as the sheet states it."""
        return self.row.error_px if self.unit == "px" else self.row.error_mm

    def sides(self) -> list[Images]:
        """One for each orientation, the direct one first. A source list is read at each call."""
        if self.listed:
            found = load_detections(self.connection, self.listed.id)
            measured = Measured(found.x, found.y, found.mag, found.error)
            return [Images(None, found.line, [None] * len(found), measured, found)]
        by_orientation: dict[str | None, list[Any]] = defaultdict(list)
        for image in (*self.exposure.stars, *self.exposure.targets):
            by_orientation[image.orientation] += [] if image.designation else [image]
        return [
            Images(
                orientation,
                np.array([row.line for row in rows], int),
                [row.star for row in rows],
                measured_of([_setting(row) for row in rows]),
            )
            for orientation, rows in sorted(by_orientation.items())
        ]

    @cached_property
    def named(self) -> list[Target]:
        """The bodies that the sheet names. A trail stands for the point midway between its ends."""
        rows = defaultdict(list)
        for image in [] if self.listed else self.exposure.targets:
            rows[image.designation].append(image)
        return [_target(images) for images in rows.values()]

    @property
    def targets(self) -> list[Target]:
        accepted = (each for each in self.decisions if is_accepted(each) and each.designation)
        return [*self.named, *map(self.target_of, accepted)]

    @property
    def unknown_objects(self) -> list[Target]:
        return [self.target_of(each) for each in self.decisions if is_accepted(each) and each.label]

    def target_of(self, decision: Any) -> Target:
        name, line = decision.designation or decision.label, decision.line
        if self.listed:
            setting = (decision.x, decision.y, decision.mag, decision.error)
            return Target(line, name, None, {None: setting}, decision.id)
        row = next(star for star in self.exposure.stars if star.line == line)
        return Target(line, name, row.mag, {row.orientation: _setting(row)}, decision.id)


def measurements_of(connection: Connection, exposures: Sequence[Exposure]) -> list[Measurements]:
    lists = newest_lists(connection, [each.row for each in exposures])
    decisions = standing_decisions(connection, [each.row.id for each in exposures], lists)
    return [
        Measurements(connection, e, lists.get(e.row.id), decisions[e.row.id]) for e in exposures
    ]


def measured_of(settings: Sequence[Setting]) -> Measured:
    return Measured(*np.array(settings, float).reshape(-1, 4).T)


def _setting(row: Any) -> Setting:
    x, y = (row.x_mm, row.y_mm) if row.x_px is None else (row.x_px, row.y_px)
    return x, y, np.nan if row.mag is None else row.mag, np.nan


def _target(rows: Sequence[Any]) -> Target:
    mag = next((row.mag for row in rows if row.mag is not None), None)
    settings: dict[str | None, Setting] = {}
    for orientation in {row.orientation for row in rows}:
        ends = np.array([_setting(r)[:2] for r in rows if r.orientation == orientation], float)
        x, y = ends.mean(axis=0)
        settings[orientation] = (x, y, np.nan if mag is None else mag, np.nan)
    return Target(rows[0].line, rows[0].designation, mag, settings)
