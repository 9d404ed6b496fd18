"""Fitting a plate's constants to its stars."""

import math
from dataclasses import dataclass

import numpy as np

from archive.base.timescales import Floats
from archive.base.units import MAS_PER_RAD
from archive.plates.reduction import models
from archive.plates.reduction.fitting import Fit, fit_rejecting
from archive.plates.reduction.inputs import Field, Measured, Method, PlateError, magnitudes
from archive.plates.reduction.projection import Plane
from archive.plates.reduction.weights import Noise, noise_of, weights_of

THINNEST = 0.01  # stars whose spread across is under this share of that along are in a line
LEAST_NOISE_RAD = 1 / MAS_PER_RAD
# The tilt terms are of first order. Below the first angle the next order is under 0.1 mas;
# above the second they are noise, as on a narrow field.
TILT_TO_FOLLOW_RAD = math.radians(0.1), math.radians(5.0)
MOST_PASSES = 8
SETTLED_WEIGHTS = 0.02


@dataclass(frozen=True)
class PlateModel:
    """The equations that carry measured coordinates to standard ones, all but their constants."""

    method: Method
    plane: Plane  # in observed directions
    affine: Floats  # (3, 2): ξ, η by a first linear fit, from x, y and 1
    axis: Floats  # ξ, η of the optical axis
    mean_mag: float
    parity: int

    @property
    def scale_rad_mm(self) -> float:
        return math.sqrt(abs(np.linalg.det(self.affine[:2])))

    def terms(self, images: Measured) -> models.Terms:
        xy_mm = images.xy_mm
        mag = np.nan_to_num(magnitudes(images, len(xy_mm)) - self.mean_mag)
        rough = xy_mm @ self.affine[:2] + self.affine[2]
        return models.terms(self.method, xy_mm, rough, self.axis, mag, self.parity)

    def design(self, images: Measured) -> Floats:
        return models.design(self.terms(images), len(images.x_mm))

    def stated_variances(self, images: Measured) -> Floats:
        """In rad²; 0 where an image has no error of its own."""
        if images.error_mm is None:
            return np.zeros(len(images.x_mm))
        return np.nan_to_num(images.error_mm * self.scale_rad_mm) ** 2


def check_stars(xy_mm: Floats, method: Method, field: Field) -> None:
    """Even four constants need a triangle of stars, to tell the plate's handedness."""
    constants = models.count_constants(method)
    exact, spare = max(3, math.ceil(constants / 2)), max(3, constants // 2 + 1)
    needed = exact if field.error_mm else spare
    if len(xy_mm) < needed:
        hint = f", or {exact} and a measuring error" if exact < needed else ""
        raise PlateError(f"too few stars: {len(xy_mm)}; {constants} constants need {needed}{hint}")
    along, across = np.linalg.svd(xy_mm - xy_mm.mean(axis=0), compute_uv=False)
    if across <= THINNEST * along:
        raise PlateError("the stars are in a line")


def fit_constants(
    field: Field, method: Method, stars: Measured, observed: Floats, axis: Floats, errors: Floats
) -> tuple[PlateModel, Fit, Noise]:
    """Fit until the stars that are kept, their weights and the tangent point stay as they are.

    `observed` has the stars' directions at the telescope, `axis` that of the plate's centre, and
    `errors` the catalogue's covariances in standard coordinates.
    """
    xy_mm, plane = stars.xy_mm, Plane(axis)
    kept = usable = plane.holds(observed)
    observed = np.where(usable[:, None], observed, axis)
    linear = np.column_stack([xy_mm, np.ones(len(xy_mm))])
    mean_mag, weights = float(magnitudes(stars, len(xy_mm)).mean()), np.ones(len(xy_mm))
    for _ in range(MOST_PASSES):
        if not kept.all():
            check_stars(xy_mm[kept], method, field)
        standard = plane.project(observed)
        affine = np.linalg.lstsq(linear[kept], standard[kept])[0]
        parity = models.parity(xy_mm[kept], standard[kept]) if method.model == "4" else 1
        model = PlateModel(method, plane, affine, plane.project(axis), mean_mag, parity)
        terms, stated = model.terms(stars), model.stated_variances(stars)
        error_rad = field.error_mm and field.error_mm * model.scale_rad_mm
        least_rad = max(error_rad or 0.0, LEAST_NOISE_RAD)
        design = models.design(terms, len(xy_mm))
        fit = fit_rejecting(design, standard, usable, method.reject_sigma, least_rad, weights)
        noise = noise_of(fit, errors, stated, error_rad)
        if method.weights:
            weights = weights_of(errors.trace(0, 1, 2) / 2 + noise.of(stated) + LEAST_NOISE_RAD**2)

        tilt = fit.constants[[name in ("p", "q") for name in terms]]
        if TILT_TO_FOLLOW_RAD[0] < math.hypot(*tilt) < TILT_TO_FOLLOW_RAD[1]:
            plane = Plane(plane.deproject(tilt))
        elif (fit.kept == kept).all() and np.abs(weights / fit.weights - 1).max() < SETTLED_WEIGHTS:
            break
        kept = fit.kept
    return model, fit, noise
