"""Observations as arrays."""
# ruff: noqa: RUF009  (`_rows` makes a dataclass field)

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np

from archive.base.record import Bending, Kind, Technique
from archive.base.selection import Selection
from solver.arrays import Floats, Integers, Mask, Strings
from solver.observing.echoes import Echoes

KINDS: tuple[Kind, ...] = get_args(Kind)
BENDINGS: tuple[Bending, ...] = get_args(Bending)
TECHNIQUES: tuple[Technique, ...] = get_args(Technique)

BITS_IN_A_WORD = 63  # those of a bigint, without its sign


def _rows(blank: float | str, *shape: int) -> Any:
    """A field with a row for each observation, and what `Observations.of` fills it with."""
    return field(metadata={"blank": blank, "shape": shape})


@dataclass(frozen=True, eq=False)
class Observations:
    """The observations of some bodies, in order of body and then of time."""

    bodies: Sequence[str]
    diameter_km: Floats  # (bodies,); NaN where unknown
    group: Integers  # (bodies,), rising; bodies that separations link are in one group
    subsets: Sequence[Selection]

    id: Integers = _rows(0)
    body: Integers = _rows(0)  # an index into `bodies`
    time: Floats = _rows(0.0)  # TDB days from J2000
    ra: Floats = _rows(0.0)  # radians, like the other angles
    dec: Floats = _rows(0.0)
    observer: Floats = _rows(0.0, 3)  # geocentric, au
    station: Strings = _rows("500")  # its code
    kind: Integers = _rows(0)  # an index into KINDS
    technique: Integers = _rows(TECHNIQUES.index("unknown"))  # an index into TECHNIQUES
    bending: Integers = _rows(0)  # an index into BENDINGS
    scan_angle: Floats = _rows(np.nan)
    membership: Integers = _rows(0)  # (n,) or (n, words): a bit for each of `subsets`
    bias: Floats = _rows(0.0, 2)  # the star catalogue's error east and north, mas
    partner: Integers = _rows(-1)  # the row from which this one's separation is measured

    # What is known of the errors. Covariances are east and north, in mas².
    covariance: Floats = _rows(np.nan, 2, 2)  # the observer's own; of its separation, if it has one
    systematic: Floats = _rows(0.0, 2, 2)  # shared by the rows of one of Gaia's transits
    transit: Integers = _rows(0)  # Gaia's number for it
    default_error: Floats = _rows(np.nan)  # mas, by the noise model's rules
    rounding: Floats = _rows(0.0, 2)  # mas in the last digit written
    time_error: Floats = _rows(np.nan)  # seconds
    time_rounding: Floats = _rows(0.0)
    crowding: Integers = _rows(1)  # how many the station made of this body that night

    echoes: Echoes | None = None  # of the radar rows, whose `ra` and `dec` are 0

    @classmethod
    def of(
        cls, bodies: Sequence[str], body: Integers, time: Floats, **known: Any
    ) -> "Observations":
        """Geocentric positions with blanks for whatever is not `known`."""
        blanks: dict[str, Any] = {
            each.name: np.full((len(time), *each.metadata["shape"]), each.metadata["blank"])
            for each in fields(cls)
            if each.metadata and each.name not in known
        }
        of_bodies: dict[str, Any] = {
            "diameter_km": np.full(len(bodies), np.nan),
            "group": np.arange(len(bodies)),
        }
        blanks |= of_bodies | {"bodies": bodies, "subsets": (), "body": body, "time": time}
        return cls(**blanks | known)

    def __len__(self) -> int:
        return len(self.id)

    def take(self, rows: Integers) -> "Observations":
        """Some rows, in any order and without their separations. The bodies stay."""
        taken = {
            each.name: getattr(self, each.name)[rows] for each in fields(self) if each.metadata
        }
        taken["partner"] = np.full(len(rows), -1)
        return replace(self, **taken)

    def of_kind(self, kind: Kind) -> Mask:
        return self.kind == KINDS.index(kind)

    def by_technique(self, technique: Technique) -> Mask:
        return self.technique == TECHNIQUES.index(technique)

    def with_bending(self, bending: Bending) -> Mask:
        return self.bending == BENDINGS.index(bending)

    def selected(self, where: Selection) -> Mask:
        word, bit = divmod(self._places[where], BITS_IN_A_WORD)
        words = self.membership[:, None] if self.membership.ndim == 1 else self.membership
        if word >= words.shape[1]:  # as for places that are predicted, and in no subset
            return np.zeros(len(self), bool)
        return words[:, word] & (1 << bit) != 0

    @cached_property
    def _places(self) -> dict[Selection, int]:
        return {where: place for place, where in enumerate(self.subsets)}

    def of_bodies(self, bodies: Sequence[str]) -> Mask:
        return np.isin(self.bodies, bodies)[self.body]

    @cached_property
    def axes(self) -> Floats:
        """Unit vectors (n, 3, 3): east and north at the observed place, and the place itself."""
        return local_axes(self.ra, self.dec)

    @property
    def tangent(self) -> Floats:
        """East and north, (n, 2, 3). Offsets on the sky have these two components throughout."""
        return self.axes[:, :2]


def local_axes(ra: Floats, dec: Floats) -> Floats:
    sin_ra, cos_ra, sin_dec, cos_dec = np.sin(ra), np.cos(ra), np.sin(dec), np.cos(dec)
    east = [-sin_ra, cos_ra, np.zeros_like(ra)]
    north = [-sin_dec * cos_ra, -sin_dec * sin_ra, cos_dec]
    outward = [cos_dec * cos_ra, cos_dec * sin_ra, sin_dec]
    return np.moveaxis(np.reshape([east, north, outward], (3, 3, -1)), 2, 0)  # see `by_columns`
