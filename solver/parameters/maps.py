"""A catalogue's errors as a function of the place on the sky."""

from itertools import pairwise
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.polynomial import Legendre
from pydantic import Field, PositiveFloat, model_validator

from archive.base.selection import DecDeg
from archive.base.settings import Many
from solver.arrays import Floats
from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.parameters.block import Block, Name, Parameter, Partials, Selective
from solver.parameters.harmonics import Harmonic, fields_of, harmonics_to

HIGHEST_DEGREE = 10  # 237 unknowns, and far more than a zodiac can determine
UNIT = {"ra": (1.0, 0.0), "dec": (0.0, 1.0)}  # east and north; "ra" is Δα cos δ


class Periodic(NamedTuple):
    axis: str
    wave: Literal["cos", "sin"]
    order: int

    @property
    def name(self) -> str:
        return f"{self.axis}_{self.wave}_{self.order}"

    def field(self, ra: Floats, dec: Floats) -> Floats:
        wave = np.cos if self.wave == "cos" else np.sin
        return np.outer(wave(self.order * ra), UNIT[self.axis])


class Polynomial(NamedTuple):
    axis: str
    degree: int

    @property
    def name(self) -> str:
        return f"{self.axis}_p_{self.degree}"

    def field(self, ra: Floats, dec: Floats) -> Floats:
        return np.outer(Legendre.basis(self.degree)(np.sin(dec)), UNIT[self.axis])


class Zone(NamedTuple):
    axis: str
    number: int
    south_deg: float
    north_deg: float

    @property
    def name(self) -> str:
        return f"{self.axis}_zone_{self.number}"

    def field(self, ra: Floats, dec: Floats) -> Floats:
        inside = (np.radians(self.south_deg) <= dec) & (dec < np.radians(self.north_deg))
        return np.outer(inside, UNIT[self.axis])


Term = Harmonic | Periodic | Polynomial | Zone


class ErrorMap(Block, Selective):
    """These observations' places minus the true ones, beyond what the frames describe."""

    name: Name = Field(description="The name with which its parameters begin.")
    degree: int = Field(
        0,
        ge=0,
        le=HIGHEST_DEGREE,
        description="Fit vector spherical harmonics up to this degree, without the rotation: "
        "`s_1_0`, `s_1_1_cos`, … `t_2_2_sin`. It excludes the next three keys.",
    )
    ra_harmonics: int = Field(
        0,
        ge=0,
        le=HIGHEST_DEGREE,
        description="Fit cos kα and sin kα up to this k: `ra_cos_1`, … `dec_sin_2`. Those with k "
        "= 1 in declination are left out, being ε_x and ε_y.",
    )
    dec_degree: int = Field(
        0,
        ge=0,
        le=HIGHEST_DEGREE,
        description="Fit Legendre polynomials in sin δ from degree 1 to this: `ra_p_1`, … "
        "`dec_p_2`.",
    )
    dec_zones_deg: Many[DecDeg] = Field(
        (),
        description="In place of those polynomials, fit a constant between each two of these "
        "declinations: `ra_zone_1`, … `dec_zone_2`.",
    )
    prior_mas: PositiveFloat | None = Field(
        None, description="The prior error of each coefficient, around 0."
    )

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        edges = self.dec_zones_deg
        if bool(self.degree) == bool(self.ra_harmonics or self.dec_degree or edges):
            raise ValueError(
                "give either degree, or some of ra_harmonics, dec_degree and dec_zones_deg"
            )
        if edges and self.dec_degree:
            raise ValueError("give dec_degree or dec_zones_deg, not both")
        if len(edges) == 1 or any(south >= north for south, north in pairwise(edges)):
            raise ValueError("dec_zones_deg needs two or more edges, from south to north")
        return self

    @property
    def label(self) -> str:
        return f"map {self.name}"

    @property
    def terms(self) -> list[Term]:
        """The first harmonic of Δδ is left to ε_x and ε_y, and the constants to ε_z and ΔD."""
        terms: list[Term] = [*harmonics_to(self.degree)]
        for axis in UNIT:
            for order in range(1 if axis == "ra" else 2, self.ra_harmonics + 1):
                terms += [Periodic(axis, "cos", order), Periodic(axis, "sin", order)]
            terms += [Polynomial(axis, n) for n in range(1, self.dec_degree + 1)]
            terms += [
                Zone(axis, i, *zone) for i, zone in enumerate(pairwise(self.dec_zones_deg), 1)
            ]
        return terms

    @property
    def parameters(self) -> list[Parameter]:
        return [
            Parameter(f"{self.name}_{term.name}", "mas", prior_sigma=self.prior_mas)
            for term in self.terms
        ]

    def fields(self, ra: Floats, dec: Floats) -> Floats:
        """The shift east and north for a unit of each parameter, (n, 2, parameters)."""
        if self.degree:
            return fields_of(harmonics_to(self.degree), ra, dec)
        return np.stack([term.field(ra, dec) for term in self.terms], axis=2)

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        rows = np.flatnonzero(observations.selected(self.where))
        return Partials(rows, self.fields(observations.ra[rows], observations.dec[rows]))
