"""Observations as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import get_args

import numpy as np

from archive.formats.record import Bending, Kind
from solver.arrays import Floats, Integers, Mask

KINDS: tuple[Kind, ...] = get_args(Kind)
BENDINGS: tuple[Bending, ...] = get_args(Bending)


@dataclass(frozen=True)
class Observations:
    """The observations of some bodies, in order of body and then of time."""

    bodies: Sequence[str]
    diameter_km: Floats  # (bodies,); NaN where unknown

    # One row for each observation.
    id: Integers
    body: Integers  # an index into `bodies`
    time: Floats  # TDB days from J2000
    ra: Floats  # radians, like the other angles
    dec: Floats
    observer: Floats  # (n, 3), geocentric, au
    kind: Integers  # an index into KINDS
    bending: Integers  # an index into BENDINGS
    scan_angle: Floats  # NaN for most positions
    subsets: Integers  # bit i is set in the members of the spec's subset i
    bias: Floats  # (n, 2): the star catalogue's error east and north, mas

    def __len__(self) -> int:
        return len(self.id)

    def take(self, rows: Integers) -> "Observations":
        """Some rows, in any order. The bodies stay."""
        per_row = [each.name for each in fields(self) if each.name not in ("bodies", "diameter_km")]
        return replace(self, **{name: getattr(self, name)[rows] for name in per_row})

    def of_kind(self, kind: Kind) -> Mask:
        return self.kind == KINDS.index(kind)

    def with_bending(self, bending: Bending) -> Mask:
        return self.bending == BENDINGS.index(bending)

    def in_subset(self, subset: int) -> Mask:
        return (self.subsets >> subset) & 1 == 1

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
    return np.stack([*east, *north, *outward], axis=-1).reshape(-1, 3, 3)
