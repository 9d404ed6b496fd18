"""Stars as arrays, and their places at another epoch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import erfa
import numpy as np
from numpy.typing import ArrayLike, NDArray

from archive.base.units import MAS_PER_RAD, YEAR_D

Floats = NDArray[np.float64]

USUAL_MOTION_MAS_YR = 15.0  # roughly, of a faint field star in one coordinate
RESTING_YEARS = 3  # so near its epoch, a star without a proper motion may be taken as at rest


@dataclass(frozen=True)
class Stars:
    """Barycentric places in a catalogue's own system, on J2000 axes. Each array has n rows."""

    id: NDArray[np.str_]  # "HIP 1234"
    ra_deg: Floats
    dec_deg: Floats
    epoch_jd: Floats  # TT
    pm_ra_mas_yr: Floats  # times cos δ; NaN if the catalogue has none
    pm_dec_mas_yr: Floats
    parallax_mas: Floats  # 0 if unknown
    radial_velocity_km_s: Floats  # likewise
    mag: Floats  # NaN if unknown
    covariance: Floats  # (n, 5, 5) of α cos δ, δ, ϖ, μα cos δ, μδ, in mas and years; 0 if unknown

    def __len__(self) -> int:
        return len(self.id)

    def take(self, rows: Any) -> "Stars":
        """The stars at an array of indices, a mask or a slice."""
        return Stars(**{name: values[rows] for name, values in vars(self).items()})

    @property
    def directions(self) -> Floats:
        return directions(self.ra_deg, self.dec_deg)

    @property
    def speed_mas_yr(self) -> Floats:
        return np.hypot(self.pm_ra_mas_yr, self.pm_dec_mas_yr)

    @property
    def has_motion(self) -> NDArray[np.bool_]:
        return np.isfinite(self.speed_mas_yr)


@dataclass(frozen=True)
class Places:
    ra_deg: Floats
    dec_deg: Floats
    covariance_mas2: Floats  # (n, 2, 2) of α cos δ and δ


def joined(parts: Sequence[Stars]) -> Stars:
    names = vars(parts[0])
    return Stars(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in names})


def at_rest(stars: Stars) -> Stars:
    """Those that have no proper motion get one of 0, with the spread of real ones for its error."""
    covariance, lacking = stars.covariance.copy(), ~stars.has_motion
    covariance[lacking, 3:, 3:] = np.eye(2) * USUAL_MOTION_MAS_YR**2
    east, north = np.nan_to_num([stars.pm_ra_mas_yr, stars.pm_dec_mas_yr])
    return replace(stars, pm_ra_mas_yr=east, pm_dec_mas_yr=north, covariance=covariance)


def propagate(stars: Stars, jd_tt: ArrayLike, earth_au: ArrayLike | None = None) -> Places:
    """The places at one epoch, or at one for each star, still in the catalogue's system.

    They are seen from the barycentre, or from `earth_au`: barycentric, (3,) or (n, 3).
    """
    years = (np.asarray(jd_tt) - stars.epoch_jd) / YEAR_D
    observer = np.zeros(3) if earth_au is None else np.asarray(earth_au, float)
    ra, dec = np.radians(stars.ra_deg), np.radians(stars.dec_deg)
    ra_rate = stars.pm_ra_mas_yr / MAS_PER_RAD / np.cos(dec)
    dec_rate = stars.pm_dec_mas_yr / MAS_PER_RAD
    distance = (stars.parallax_mas / 1000, stars.radial_velocity_km_s)
    ra_then, dec_then = erfa.c2s(erfa.pmpx(ra, dec, ra_rate, dec_rate, *distance, years, observer))

    axes = east_and_north(ra, dec).mT
    by_parallax = np.broadcast_to(-observer, (len(stars), 3))[..., None]
    in_space = np.concatenate([axes, by_parallax, axes * years[:, None, None]], axis=-1)
    partials = east_and_north(ra_then, dec_then) @ in_space
    covariance = partials @ stars.covariance @ partials.mT
    return Places(np.degrees(ra_then) % 360, np.degrees(dec_then), covariance)


def moved(stars: Stars, jd_tt: ArrayLike) -> Stars:
    """The same stars with another epoch. One without a proper motion keeps its own.

    The motion turns with the meridian; its change in size, by perspective, is left out.
    """
    moving = stars.has_motion
    epoch_jd = np.where(moving, jd_tt, stars.epoch_jd)
    motion = np.nan_to_num(np.column_stack([stars.pm_ra_mas_yr, stars.pm_dec_mas_yr]))
    known = replace(stars, pm_ra_mas_yr=motion[:, 0], pm_dec_mas_yr=motion[:, 1])
    then = propagate(known, epoch_jd)
    axes = east_and_north(np.radians(stars.ra_deg), np.radians(stars.dec_deg))
    turn = east_and_north(np.radians(then.ra_deg), np.radians(then.dec_deg)) @ axes.mT
    partials = np.tile(np.eye(5), (len(stars), 1, 1))
    partials[:, :2, :2] = partials[:, 3:, 3:] = turn
    partials[:, :2, 3:] = turn * ((epoch_jd - stars.epoch_jd) / YEAR_D)[:, None, None]
    pm_ra, pm_dec = np.where(moving, (turn @ motion[..., None])[..., 0].T, np.nan)
    return replace(
        stars,
        ra_deg=then.ra_deg,
        dec_deg=then.dec_deg,
        epoch_jd=epoch_jd,
        pm_ra_mas_yr=pm_ra,
        pm_dec_mas_yr=pm_dec,
        covariance=partials @ stars.covariance @ partials.mT,
    )


def directions(ra_deg: ArrayLike, dec_deg: ArrayLike) -> Floats:
    return erfa.s2c(np.radians(ra_deg), np.radians(dec_deg))


def east_and_north(ra_rad: Floats, dec_rad: Floats) -> Floats:
    """Unit vectors, (n, 2, 3)."""
    east = erfa.s2c(ra_rad + np.pi / 2, 0.0)
    return np.stack([east, erfa.s2c(ra_rad, dec_rad + np.pi / 2)], axis=-2)


def covariance_of(errors: Floats, correlations: Floats) -> Floats:
    """From (n, 5) errors and (n, 10) correlations: the upper triangle, row by row."""
    matrix = np.tile(np.eye(5), (len(errors), 1, 1))
    row, column = np.triu_indices(5, 1)
    matrix[:, row, column] = matrix[:, column, row] = correlations
    return matrix * errors[:, :, None] * errors[:, None, :]


def errors_and_correlations(covariance: Floats) -> tuple[Floats, Floats]:
    errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    row, column = np.triu_indices(5, 1)
    scale = errors[:, row] * errors[:, column]
    return errors, covariance[:, row, column] / np.where(scale > 0, scale, np.inf)
