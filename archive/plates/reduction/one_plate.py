"""Reduce one plate: fit its constants to the stars, and find the places of its targets."""

import math
from dataclasses import dataclass

import numpy as np

from archive.base.timescales import Floats
from archive.base.units import MAS_PER_RAD
from archive.plates.reduction.atmosphere import LightPath
from archive.plates.reduction.fitting import Flags
from archive.plates.reduction.inputs import Field, Measured, Method, Places, PlateError, magnitudes
from archive.plates.reduction.projection import (
    Plane,
    direction,
    directions,
    east_north,
    ra_dec_deg,
    unit,
)
from archive.plates.reduction.solving import check_stars, fit_constants

__all__ = ["Field", "Measured", "Method", "Places", "PlateError", "Reduced", "reduce_plate"]

FEW_DEGREES_OF_FREEDOM = 4
WILD_SIGMA_MAS = 5000.0
MANY_REJECTED = 0.2  # of the stars, and at least two
FAR_CENTRE_DEG = 5.0  # from the nearest star: further than the corner of a Schmidt plate
IMAGES_AT_ONCE = 50_000


@dataclass(frozen=True)
class Reduced:
    constants: dict[str, float]  # for ξ, η in radians and x, y as measured
    tangent_ra_deg: float
    tangent_dec_deg: float
    residuals_mas: Floats  # (stars, 2): plate minus catalogue, in α cos δ and δ
    rejected: Flags
    sigma_mas: float | None  # of one coordinate; None without degrees of freedom
    degrees_of_freedom: int
    warnings: tuple[str, ...]
    ra_deg: Floats  # this and the rest: one for each target
    dec_deg: Floats
    covariance_mas2: Floats  # (targets, 2, 2)
    dependences: Floats  # (targets, stars, 2, 2): ∂(ξ, η) of a target by those of a star


def reduce_plate(
    field: Field, stars: Measured, places: Places, targets: Measured, method: Method
) -> Reduced:
    """`places` are those of `stars`, in the same order. Raises PlateError."""
    return Solution(field, stars, places, method).reduced(targets)


class Solution:
    """A plate fitted to its stars, which carries any image on it to the sky, and back.

    Directions are astrometric unit vectors in the catalogue's system. Raises PlateError.
    """

    def __init__(self, field: Field, stars: Measured, places: Places, method: Method) -> None:
        self.field, self.stars, self.method = field, stars, method
        self._require_magnitudes(stars)
        check_stars(stars.xy_mm, method, field)
        self._catalogue = directions(places)
        centre = _centre(field, self._catalogue)
        self._path = LightPath(field, method)
        self._path.check_visible(centre)
        observed = self._path.observed(np.vstack([self._catalogue, centre]))
        errors = _catalogue_covariance(Plane(centre), self._catalogue, places)
        self.model, self.fit, self.noise = fit_constants(
            field, method, stars, observed[:-1], observed[-1], errors
        )

        # The tangent plane in the catalogue's system, and ∂(ξ, η) there by those that were fitted.
        # The last matters near a pole, where a small shift of the tangent point turns north.
        step_rad = 0.01
        steps = self._path.astrometric(self.model.plane.deproject(step_rad * np.eye(3, 2)))
        self.plane = Plane(steps[-1])
        self._turn = self.plane.project(steps[:-1]).T / step_rad
        of_catalogue = _catalogue_covariance(self.plane, self._catalogue, places)
        self._of_stars = of_catalogue + self.variances(stars)[:, None, None] * np.eye(2)

    def variances(self, images: Measured) -> Floats:
        """Of measuring one coordinate of each image, in rad²."""
        return self.noise.of(self.model.stated_variances(images))

    def to_sky(self, images: Measured) -> Floats:
        starts = range(0, max(len(images.x_mm), 1), IMAGES_AT_ONCE)
        parts = (images.take(slice(start, start + IMAGES_AT_ONCE)) for start in starts)
        standard = np.vstack([self.model.design(part) @ self.fit.constants for part in parts])
        return self._path.astrometric(self.model.plane.deproject(standard))

    def to_plate(self, vectors: Floats) -> Floats:
        """x, y of each direction, (n, 2), for an image of the stars' mean magnitude."""
        wanted = self.model.plane.project(self._path.observed(vectors))
        inverse = np.linalg.inv(self.model.affine[:2])
        rough = xy_mm = (wanted - self.model.affine[2]) @ inverse
        reach_mm = (
            np.ptp(self.stars.xy_mm, axis=0).max() / 10
        )  # far outside, a polynomial runs wild
        for _ in range(6):
            missed = wanted - self.model.design(Measured(*xy_mm.T)) @ self.fit.constants
            xy_mm = np.clip(xy_mm + missed @ inverse, rough - reach_mm, rough + reach_mm)
        return xy_mm

    def reduced(self, targets: Measured) -> Reduced:
        """The targets' places, with errors that sum their own and those of the constants."""
        self._require_magnitudes(targets)
        fit, catalogue, turn = self.fit, self._catalogue, self._turn
        found = self.to_sky(targets)
        residuals = east_north(catalogue) @ (self.to_sky(self.stars) - catalogue)[..., None]
        dependences = turn @ self.model.design(targets)[:, None] @ fit.gain @ np.linalg.inv(turn)
        in_plane = (dependences @ self._of_stars @ dependences.mT).sum(axis=1)
        in_plane += self.variances(targets)[:, None, None] * np.eye(2)
        to_sky = np.linalg.inv(self.plane.jacobians(found))

        ra_deg, dec_deg = ra_dec_deg(found)
        tangent_ra_deg, tangent_dec_deg = ra_dec_deg(self.plane.point)
        return Reduced(
            constants=dict(zip(self.model.terms(targets), fit.constants.tolist(), strict=True)),
            tangent_ra_deg=float(tangent_ra_deg),
            tangent_dec_deg=float(tangent_dec_deg),
            residuals_mas=residuals[..., 0] * MAS_PER_RAD,
            rejected=~fit.kept,
            sigma_mas=self.sigma_mas,
            degrees_of_freedom=fit.degrees_of_freedom,
            warnings=(*self._fit_warnings(), *self._target_warnings(targets)),
            ra_deg=ra_deg,
            dec_deg=dec_deg,
            covariance_mas2=to_sky @ in_plane @ to_sky.mT * MAS_PER_RAD**2,
            dependences=dependences,
        )

    @property
    def sigma_mas(self) -> float | None:
        """The scatter of the stars that were kept, in one coordinate and without weights."""
        if not self.fit.degrees_of_freedom:
            return None
        return math.sqrt((self.fit.residuals**2).sum() / self.fit.degrees_of_freedom) * MAS_PER_RAD

    def _require_magnitudes(self, images: Measured) -> None:
        if self.method.magnitude and not np.isfinite(magnitudes(images, len(images.x_mm))).all():
            raise PlateError("the magnitude term needs a magnitude for every star and target")

    def _fit_warnings(self) -> list[str]:
        fit, field, method, sigma_mas = self.fit, self.field, self.method, self.sigma_mas
        warnings = []
        if fit.degrees_of_freedom < FEW_DEGREES_OF_FREEDOM:
            warnings.append(
                f"few degrees of freedom ({fit.degrees_of_freedom}): a bad star would go unnoticed"
            )
        if self.noise.overrules or (sigma_mas or 0) > WILD_SIGMA_MAS:
            warnings.append(
                f"the stars scatter by {sigma_mas:.0f} mas, more than measuring explains"
                + ", so the errors follow the scatter and not the sheet" * self.noise.overrules
                + ": check their names and the model"
            )
        if (rejected := int((~fit.kept).sum())) >= max(2, MANY_REJECTED * len(fit.kept)):
            warnings.append(f"{rejected:,} of {len(fit.kept):,} stars were rejected")
        if None in (field.ra_deg, field.dec_deg) and (method.model in ("4", "6") or method.radial):
            warnings.append("no centre is given, so the middle of the stars stands for it")
        nearest = (self._catalogue @ _centre(field, self._catalogue)).max()
        if (apart_deg := math.degrees(math.acos(min(nearest, 1)))) > FAR_CENTRE_DEG:
            warnings.append(
                f"the nearest star is {apart_deg:.0f}° from the plate's centre: check the centre, "
                "whose right ascension may be in hours or whose declination may have lost its sign"
            )
        return warnings

    def _target_warnings(self, targets: Measured) -> list[str]:
        stars, warnings = self.stars.take(self.fit.kept), []
        stars_mag, mags = (magnitudes(each, len(each.x_mm)) for each in (stars, targets))
        for number, (at_mm, mag) in enumerate(zip(targets.xy_mm, mags, strict=True), 1):
            name = f"target {number}" if len(mags) > 1 else "the target"
            if _outside_hull(at_mm, stars.xy_mm):
                warnings.append(f"{name} is outside the stars' hull, so its place is extrapolated")
            if self.method.magnitude and not stars_mag.min() <= mag <= stars_mag.max():
                warnings.append(f"{name} is outside the stars' range of magnitudes")
        return warnings


def _centre(field: Field, catalogue: Floats) -> Floats:
    if field.ra_deg is None or field.dec_deg is None:
        centre = unit(np.median(catalogue, axis=0))
    else:
        centre = direction(field.ra_deg, field.dec_deg)
    if Plane(centre).holds(catalogue).mean() <= 0.5:
        raise PlateError("most stars are far from the plate's centre: check it and their names")
    return centre


def _catalogue_covariance(plane: Plane, catalogue: Floats, places: Places) -> Floats:
    """In standard coordinates. Errors that a catalogue does not give pass for measuring errors."""
    covariance, near = np.zeros((len(catalogue), 2, 2)), plane.holds(catalogue)
    if places.covariance_mas2 is not None:
        given = np.asarray(places.covariance_mas2, np.float64)[near] / MAS_PER_RAD**2
        to_plane = plane.jacobians(catalogue[near])
        covariance[near] = to_plane @ np.where(np.isfinite(given), given, 0.0) @ to_plane.mT
    return covariance


def _outside_hull(point: Floats, others: Floats) -> bool:
    """Seen from outside, all the others lie within half a turn."""
    bearings = np.sort(np.arctan2(*(others - point).T))
    return bool(np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > np.pi)
