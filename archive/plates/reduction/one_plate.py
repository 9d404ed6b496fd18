"""Reduce one plate: fit its constants to the stars, and find the places of its targets."""

import math
from dataclasses import dataclass

import numpy as np

from archive.base.timescales import Floats
from archive.base.units import MAS_PER_RAD
from archive.plates.reduction import models
from archive.plates.reduction.atmosphere import LightPath
from archive.plates.reduction.fitting import Fit, Flags, fit_rejecting
from archive.plates.reduction.inputs import Field, Measured, Method, Places, PlateError, magnitudes
from archive.plates.reduction.projection import (
    Plane,
    direction,
    directions,
    east_north,
    ra_dec_deg,
    unit,
)

__all__ = ["Field", "Measured", "Method", "Places", "PlateError", "Reduced", "reduce_plate"]

THINNEST = 0.01  # stars whose spread across is under this share of that along are in a line
FEW_DEGREES_OF_FREEDOM = 4
LEAST_NOISE_RAD = 1 / MAS_PER_RAD
WILD_SIGMA_MAS = 5000.0
# The tilt terms are of first order. Below the first angle the next order is under 0.1 mas;
# above the second they are noise, as on a narrow field.
TILT_TO_FOLLOW_RAD = math.radians(0.1), math.radians(5.0)


@dataclass(frozen=True)
class Reduced:
    constants: dict[str, float]  # for ξ, η in radians and x, y in mm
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


@dataclass(frozen=True)
class _Solution:
    plane: Plane  # in observed directions
    names: list[str]
    design: Floats  # the stars, then the targets
    fit: Fit
    scale_rad_mm: float


def reduce_plate(
    field: Field, stars: Measured, places: Places, targets: Measured, method: Method
) -> Reduced:
    """`places` are those of `stars`, in the same order. Raises PlateError."""
    count = len(stars.x_mm)
    xy_mm = np.vstack([stars.xy_mm, targets.xy_mm])
    mag = np.concatenate([magnitudes(stars, count), magnitudes(targets, len(targets.x_mm))])
    if method.magnitude and not np.isfinite(mag).all():
        raise PlateError("the magnitude term needs a magnitude for every star and target")
    _check_stars(xy_mm[:count], method, field)

    catalogue = directions(places)
    centre = _centre(field, catalogue)
    path = LightPath(field, method)
    path.check_visible(centre)
    observed = path.observed(np.vstack([catalogue, centre]))
    solution = _solve(field, method, xy_mm, mag, observed[:-1], observed[-1])
    fit = solution.fit

    found, plane, turn = _in_catalogue_frame(path, solution)
    found_targets = found[count:]
    residuals = east_north(catalogue) @ (found[:count] - catalogue)[..., None]
    dependences = turn @ solution.design[count:, None] @ fit.gain @ np.linalg.inv(turn)

    of_stars = _catalogue_covariance(plane, catalogue, places, fit.kept)
    variance = _measuring_variance(field, solution, of_stars)
    measuring = variance * np.eye(2)
    in_plane = measuring + (dependences @ (of_stars + measuring) @ dependences.mT).sum(axis=1)
    to_sky = np.linalg.inv(plane.jacobians(found_targets))

    sigma_mas = None
    if fit.degrees_of_freedom:
        sigma_mas = math.sqrt(fit.sum_of_squares / fit.degrees_of_freedom) * MAS_PER_RAD
    ra_deg, dec_deg = ra_dec_deg(found_targets)
    tangent_ra_deg, tangent_dec_deg = ra_dec_deg(plane.point)
    return Reduced(
        constants=dict(zip(solution.names, fit.constants.tolist(), strict=True)),
        tangent_ra_deg=float(tangent_ra_deg),
        tangent_dec_deg=float(tangent_dec_deg),
        residuals_mas=residuals[..., 0] * MAS_PER_RAD,
        rejected=~fit.kept,
        sigma_mas=sigma_mas,
        degrees_of_freedom=fit.degrees_of_freedom,
        warnings=(
            *_fit_warnings(field, method, fit, sigma_mas, variance, of_stars),
            *_target_warnings(method, xy_mm, mag, fit.kept),
        ),
        ra_deg=ra_deg,
        dec_deg=dec_deg,
        covariance_mas2=to_sky @ in_plane @ to_sky.mT * MAS_PER_RAD**2,
        dependences=dependences,
    )


def _check_stars(xy_mm: Floats, method: Method, field: Field) -> None:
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


def _centre(field: Field, catalogue: Floats) -> Floats:
    if field.ra_deg is None or field.dec_deg is None:
        centre = unit(np.median(catalogue, axis=0))
    else:
        centre = direction(field.ra_deg, field.dec_deg)
    if Plane(centre).holds(catalogue).mean() <= 0.5:
        raise PlateError("most stars are far from the plate's centre: check it and their names")
    return centre


def _solve(
    field: Field, method: Method, xy_mm: Floats, mag: Floats, observed: Floats, axis: Floats
) -> _Solution:
    """Fit until the stars that are kept, and the tangent point, stay as they are."""
    count, plane = len(observed), Plane(axis)
    kept = usable = plane.holds(observed)
    observed = np.where(usable[:, None], observed, axis)
    linear = np.column_stack([xy_mm, np.ones(len(xy_mm))])
    for _ in range(5):
        if not kept.all():
            _check_stars(xy_mm[:count][kept], method, field)
        standard = plane.project(observed)
        affine = np.linalg.lstsq(linear[:count][kept], standard[kept])[0]
        scale_rad_mm = math.sqrt(abs(np.linalg.det(affine[:2])))
        parity = models.parity(xy_mm[:count][kept], standard[kept]) if method.model == "4" else 1
        from_mean_mag = mag - mag[:count].mean()
        terms = models.terms(
            method, xy_mm, linear @ affine, plane.project(axis), from_mean_mag, parity
        )
        design = models.design(terms, len(xy_mm))
        noise_rad = max((field.error_mm or 0.0) * scale_rad_mm, LEAST_NOISE_RAD)
        fit = fit_rejecting(design[:count], standard, usable, method.reject_sigma, noise_rad)
        solution = _Solution(plane, list(terms), design, fit, scale_rad_mm)

        tilt = fit.constants[[name in ("p", "q") for name in terms]]
        if TILT_TO_FOLLOW_RAD[0] < math.hypot(*tilt) < TILT_TO_FOLLOW_RAD[1]:
            plane = Plane(plane.deproject(tilt))
        elif (fit.kept == kept).all():
            break
        kept = fit.kept
    return solution


def _in_catalogue_frame(path: LightPath, solution: _Solution) -> tuple[Floats, Plane, Floats]:
    """Each image's direction, the tangent plane, and ∂(ξ, η) there by those that were fitted.

    The last matters near a pole, where a small shift of the tangent point turns north.
    """
    step_rad = 0.01
    standard = np.vstack([solution.design @ solution.fit.constants, step_rad * np.eye(3, 2)])
    found = path.astrometric(solution.plane.deproject(standard))
    plane = Plane(found[-1])
    return found[:-3], plane, plane.project(found[-3:-1]).T / step_rad


def _catalogue_covariance(plane: Plane, catalogue: Floats, places: Places, kept: Flags) -> Floats:
    """In standard coordinates. Errors that a catalogue does not give pass for measuring errors."""
    covariance = np.zeros((len(catalogue), 2, 2))
    if places.covariance_mas2 is not None:
        given = np.asarray(places.covariance_mas2, np.float64)[kept] / MAS_PER_RAD**2
        to_plane = plane.jacobians(catalogue[kept])
        covariance[kept] = to_plane @ np.where(np.isfinite(given), given, 0.0) @ to_plane.mT
    return covariance


def _catalogue_share(fit: Fit, of_stars: Floats) -> float:
    """What the catalogue's errors are expected to add to the sum of squares."""
    return float((fit.freedom * of_stars).sum())


def _measuring_variance(field: Field, solution: _Solution, of_stars: Floats) -> float:
    """As stated, or else the scatter that the catalogue does not explain, but at least a tenth."""
    if field.error_mm:
        return (field.error_mm * solution.scale_rad_mm) ** 2
    fit = solution.fit
    unexplained = fit.sum_of_squares - _catalogue_share(fit, of_stars)
    return max(unexplained, fit.sum_of_squares / 10) / fit.degrees_of_freedom


def _fit_warnings(
    field: Field,
    method: Method,
    fit: Fit,
    sigma_mas: float | None,
    variance: float,
    of_stars: Floats,
) -> list[str]:
    warnings = []
    if fit.degrees_of_freedom < FEW_DEGREES_OF_FREEDOM:
        warnings.append(
            f"few degrees of freedom ({fit.degrees_of_freedom}): a bad star would go unnoticed"
        )
    expected = variance * fit.degrees_of_freedom + _catalogue_share(fit, of_stars)
    if sigma_mas and (sigma_mas > WILD_SIGMA_MAS or fit.sum_of_squares > 9 * expected):
        warnings.append(
            f"the stars scatter by {sigma_mas:.0f} mas, far more than measuring explains: "
            "check their names and the model"
        )
    if None in (field.ra_deg, field.dec_deg) and (method.model in ("4", "6") or method.radial):
        warnings.append("no centre is given, so the middle of the stars stands for it")
    return warnings


def _target_warnings(method: Method, xy_mm: Floats, mag: Floats, kept: Flags) -> list[str]:
    count, warnings = len(kept), []
    stars_mm, stars_mag = xy_mm[:count][kept], mag[:count][kept]
    for number, (at_mm, target_mag) in enumerate(zip(xy_mm[count:], mag[count:], strict=True), 1):
        name = f"target {number}" if len(xy_mm) > count + 1 else "the target"
        if _outside_hull(at_mm, stars_mm):
            warnings.append(f"{name} is outside the stars' hull, so its place is extrapolated")
        if method.magnitude and not stars_mag.min() <= target_mag <= stars_mag.max():
            warnings.append(f"{name} is outside the stars' range of magnitudes")
    return warnings


def _outside_hull(point: Floats, others: Floats) -> bool:
    """Seen from outside, all the others lie within half a turn."""
    bearings = np.sort(np.arctan2(*(others - point).T))
    return bool(np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > np.pi)
