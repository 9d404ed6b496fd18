"""What a reduction is given. docs/science/reduction.md explains the method."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic

from archive.base.errors import FrametieError
from archive.base.settings import Settings
from archive.base.timescales import Floats

Model = Literal["4", "6", "tilt", "quadratic", "cubic"]


class PlateError(FrametieError):
    """One plate cannot be reduced. The rest of its series can go on."""


class Method(Settings):
    model: Annotated[Model, pydantic.BeforeValidator(str)] = "tilt"  # TOML may say 6 for "6"
    radial: bool = False
    magnitude: bool = False
    refraction: bool = True
    aberration: bool = True
    reject_sigma: float = pydantic.Field(3.0, ge=0)  # 0 keeps every star
    weights: bool = True  # by the stars' errors

    @classmethod
    def as_stored(cls, stored: Mapping[str, Any]) -> Self:
        """A reduction that does not say so had no weights."""
        return cls(**{"weights": False, **stored})


@dataclass(frozen=True)
class Field:
    """When, from where and towards where a plate was exposed."""

    jd_tt: float
    longitude_deg: float  # east
    latitude_deg: float  # geodetic
    height_m: float = 0.0
    ra_deg: float | None = None
    dec_deg: float | None = None
    pressure_hpa: float | None = None
    temperature_c: float | None = None
    error_mm: float | None = None  # of one measured coordinate


@dataclass(frozen=True)
class Measured:
    """Images on a plate, from any origin and along any two axes. What is unknown is NaN.

    No step depends on the unit of length, so on a scan a pixel stands for the millimetre.
    """

    x_mm: Floats
    y_mm: Floats
    mag: Floats | None = None
    error_mm: Floats | None = None  # of one coordinate, as a source list states it

    def take(self, rows: Any) -> "Measured":
        """The images at an array of indices, a mask or a slice."""
        given = {name: values for name, values in vars(self).items() if values is not None}
        return Measured(**{name: np.asarray(values)[rows] for name, values in given.items()})

    @property
    def xy_mm(self) -> Floats:
        xy_mm = np.column_stack([self.x_mm, self.y_mm]).astype(np.float64)
        if not np.isfinite(xy_mm).all():
            raise PlateError("a measured x or y is not a number")
        return xy_mm


@dataclass(frozen=True)
class Places:
    """Places at the plate's epoch, with covariances (n, 2, 2) in α cos δ and δ."""

    ra_deg: Floats
    dec_deg: Floats
    covariance_mas2: Floats | None = None
    mag: Floats | None = None


def magnitudes(of: Measured | Places, count: int) -> Floats:
    return np.full(count, np.nan) if of.mag is None else np.asarray(of.mag, np.float64)
