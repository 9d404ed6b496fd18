"""A planetary ephemeris: the major bodies' paths and the masses that go with them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from archive.base.errors import FrametieError
from archive.base.timescales import calendar_date
from archive.base.units import AU_KM, J2000_JD
from archive.formats.kernels import (
    EARTH_MOON_BARYCENTRE,
    MAJOR_BODIES,
    Kernel,
    kernel_sha256,
    lacks_earth,
    open_kernel,
)
from solver.arrays import Floats
from solver.dynamics.chebyshev import Segment

SUN, EARTH, MOON = (MAJOR_BODIES.index(naif) for naif in (10, 399, 301))
BARYCENTRE = 0  # NAIF's number
EARTH_OBLATENESS_AU2 = 1.0826359e-3 * (6378.1366 / AU_KM) ** 2  # J2 R²: IERS Conventions 2010


class Ephemeris:
    """A kernel in IAU au and TDB days from J2000, on its own axes whatever its frame label says."""

    def __init__(self, kernel: Kernel) -> None:
        if kernel_sha256(kernel.file) != kernel.sha256:
            raise FrametieError(
                f"{kernel.file} has changed since it was registered as {kernel.name}: its hash "
                "differs. Put the original back, or register this file under a new name."
            )
        self.kernel = kernel
        self.first, self.last = kernel.first_jd - J2000_JD, kernel.last_jd - J2000_JD

        constants = kernel.constants
        to_iau_au = (constants["AU"] / AU_KM) ** 3
        moon = constants["GMB"] / (1 + constants["EMRAT"])
        inner = [
            constants["GMS"],
            constants["GM1"],
            constants["GM2"],
            constants["GMB"] - moon,
            moon,
        ]
        self.gm: Floats = to_iau_au * np.array(inner + [constants[f"GM{n}"] for n in range(4, 10)])
        self.oblateness_au2 = (
            constants.get("J2SUN", 0.0) * (constants.get("ASUN", 696_000.0) / AU_KM) ** 2
        )
        self.asteroid_gm = {body: to_iau_au * gm for body, gm in kernel.asteroid_gm.items()}

    def require(self, first: float, last: float, what: str) -> None:
        """Refuse times that the kernel does not cover."""
        if first < self.first or last > self.last:
            dates = dict.fromkeys(calendar_date(t + J2000_JD) for t in (first, last))
            raise FrametieError(
                f"The ephemeris {self.kernel.name} covers {self.kernel.span}, "
                f"which does not hold {what} ({' to '.join(dates)})."
            )

    def segments(self, first: float, last: float) -> list[Segment]:
        """The barycentric paths of `MAJOR_BODIES`, numbered by their place in it."""
        with open_kernel(self.kernel.file) as spk:
            return [
                segment
                for body, naif in enumerate(MAJOR_BODIES)
                for segment in self._chain(spk.segments, body, naif, first, last)
            ]

    def _chain(
        self, segments: list[Any], body: int, naif: int, first: float, last: float
    ) -> Iterator[Segment]:
        """The segments that lead from the barycentre to one body."""
        if naif == MAJOR_BODIES[EARTH] and lacks_earth(segments):
            # The Earth lies opposite the Moon from their barycentre, nearer by their masses' ratio.
            share = -1 / (1 + self.kernel.constants["EMRAT"])
            moons = [each for each in segments if each.target == MAJOR_BODIES[MOON]]
            for each in _pieces(moons, body, first, last):
                yield each._replace(coefficients=share * each.coefficients)
            centre = EARTH_MOON_BARYCENTRE
        else:
            own = [each for each in segments if each.target == naif]
            yield from _pieces(own, body, first, last)
            centre = own[-1].center
        if centre != BARYCENTRE:
            yield from self._chain(segments, body, centre, first, last)


def _pieces(own: list[Any], body: int, first: float, last: float) -> Iterator[Segment]:
    """A body's path from its own centre.

    A body may have several segments. As in SPICE, the last one that covers a date counts.
    """
    ends = {jd - J2000_JD for segment in own for jd in (segment.start_jd, segment.end_jd)}
    cuts = [first, *sorted(t for t in ends if first < t < last), last]
    for since, until in pairwise(cuts):
        middle_jd = (since + until) / 2 + J2000_JD
        segment = [s for s in own if s.start_jd <= middle_jd <= s.end_jd][-1]
        start_jd, record_days, km = segment.load_array()  # km is (axes, records, terms)
        start = start_jd - J2000_JD
        low = min(max(int((since - start) // record_days), 0), km.shape[1] - 1)
        high = int((until - start) // record_days) + 1
        yield Segment(
            body,
            since=-np.inf if since == first else since,
            until=np.inf if until == last else until,
            start=start + low * record_days,
            record_days=record_days,
            coefficients=np.divide(np.moveaxis(km[:3, low:high], 0, 1), AU_KM, order="C"),
        )
