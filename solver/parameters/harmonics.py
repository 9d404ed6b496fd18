"""Real vector spherical harmonics, in the spheroidal and toroidal form of Mignard and Klioner 2012.

Each has a unit integral of its square over the sphere. There is no Condon–Shortley sign.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import Legendre

from solver.arrays import Floats


class Harmonic(NamedTuple):
    kind: Literal["s", "t"]  # spheroidal or toroidal
    degree: int
    order: int
    sine: bool = False  # of `order` × α; otherwise its cosine

    @property
    def name(self) -> str:
        phase = ("_sin" if self.sine else "_cos") if self.order else ""
        return f"{self.kind}_{self.degree}_{self.order}{phase}"

    def field(self, ra: Floats, dec: Floats) -> Floats:
        """East and north, (n, 2): the gradient of a scalar harmonic, or that turned by 90°."""
        return fields_of([self], ra, dec)[:, :, 0]


def fields_of(harmonics: Sequence[Harmonic], ra: Floats, dec: Floats) -> Floats:
    """(n, 2, harmonics). Each function of α, and each of δ, is worked out once."""
    sin_dec, cos_dec = np.sin(dec), np.cos(dec)

    @cache
    def in_ra(m: int) -> tuple[Floats, Floats]:
        return np.sin(m * ra), np.cos(m * ra)

    @cache
    def in_dec(n: int, m: int) -> tuple[Floats, Floats]:
        # The associated function is cosᵐδ q(sin δ). So written, nothing is divided by 0 at a pole.
        square = (2 if m else 1) * (2 * n + 1) / (4 * np.pi * math.perm(n + m, 2 * m))
        q = math.sqrt(square / (n * (n + 1))) * Legendre.basis(n).deriv(m)
        over_cos = m * cos_dec ** max(m - 1, 0) * q(sin_dec)
        return over_cos, cos_dec ** (m + 1) * q.deriv()(sin_dec) - sin_dec * over_cos

    fields = np.empty((2, len(harmonics), len(ra)))
    for i, (kind, n, m, sine) in enumerate(harmonics):
        (sin, cos), (over_cos, slope) = in_ra(m), in_dec(n, m)
        east, north = (over_cos * cos, slope * sin) if sine else (-over_cos * sin, slope * cos)
        fields[0, i], fields[1, i] = (east, north) if kind == "s" else (north, -east)
    return fields.transpose(2, 0, 1)


def harmonics_to(degree: int) -> list[Harmonic]:
    """Without the toroidal ones of degree 1, which are the rotation."""
    return [
        Harmonic(kind, n, m, sine)
        for n in range(1, degree + 1)
        for kind in ("s", "t")
        if (kind, n) != ("t", 1)
        for m in range(n + 1)
        for sine in ((False, True) if m else (False,))
    ]
