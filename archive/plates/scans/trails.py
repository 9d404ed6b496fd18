"""Measuring one image on a scan, trailed or not.

A body that moves steadily during an exposure leaves a line, blurred as the stars are. The model
is therefore a line convolved with a Gaussian, on a flat sky (Vereš et al. 2012, PASP 124, 1197).
The middle of the line is the body's place at mid-exposure. A star is a line of no length.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.optimize import least_squares
from scipy.special import erf

from archive.base.errors import FrametieError
from archive.base.timescales import Floats
from archive.plates.scans.extraction import median_of
from archive.plates.scans.pixels import Scan

AIM_PX = 6.0  # how far from an image one may point
HALF_BOXES_PX = (40, 120, 400)  # tried in turn, until one holds the whole image
ABOVE_SKY_SIGMA = 3.0
# What meets an image only below such a share of its peak is another image. The higher ones are
# for a much brighter neighbour.
CORE_SHARES = (0.4, 0.6, 0.8, 0.95)
LEAST_SIGNAL_TO_NOISE = 4.0
TRAILED_WIDTHS = 3.0  # a line shorter than so many σ of the blur has no ends to speak of


@dataclass(frozen=True)
class Image:
    """In pixels that count from 1."""

    x: float
    y: float
    error: float  # of one coordinate of the middle, in the worse direction
    mag: float  # instrumental
    elongation: float
    ends: tuple[tuple[float, float], tuple[float, float]] | None  # in no order of time


def measure_image(
    scan: Scan, negative: bool, x: float, y: float, trail_px: Floats | None = None
) -> Image:
    """The image nearest to a place. `trail_px` is its expected extent in x and y, if known."""
    expected = np.zeros(2) if trail_px is None else np.asarray(trail_px)
    for half_px in HALF_BOXES_PX:
        pixels, left, top = scan.around(x, y, half_px + min(np.abs(expected).max(), 600))
        light = (pixels.astype(float) - median_of(pixels)) * (-1 if negative else 1)
        rows, columns = np.indices(light.shape)
        places = np.stack([columns + left, rows + top], axis=-1).astype(float)
        ours, others = _segments(np.nan_to_num(light), places - (x, y), expected)
        if not (ours[[0, -1]].any() or ours[:, [0, -1]].any()):
            break
    if ours.any():
        start = _by_moments(places[ours], np.fmax(light[ours], 1e-9))
        used = (ndimage.distance_transform_edt(~ours) < 5 + 2 * start[4]) & ~others
        used &= np.isfinite(light)
        if image := _fitted(places[used], light[used], start):
            return image
    raise FrametieError(
        f"No image stands out within {AIM_PX:g} pixels of {x:.1f}, {y:.1f}. To take that very "
        "place, give --exact."
    )


def _segments(light: Floats, from_aim: Floats, expected: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The pixels of the image that is pointed at, with its fragments; and those of other images."""
    smooth = ndimage.gaussian_filter(light, 1.0)
    smooth -= (
        ndimage.median_filter(smooth[::4, ::4], 9)
        .repeat(4, 0)
        .repeat(4, 1)[: len(light), : light.shape[1]]
    )
    noise = max(1.4826 * np.median(np.abs(smooth)), 1e-3 * smooth.max())
    lit = smooth > ABOVE_SKY_SIGMA * noise
    distance = np.where(lit, np.hypot(*np.moveaxis(from_aim, -1, 0)), np.inf)
    if distance.min() > AIM_PX:
        return np.zeros(light.shape, bool), lit
    peak = _uphill(smooth, *divmod(int(distance.argmin()), light.shape[1]))
    for share in CORE_SHARES:
        labels = _deblended(smooth, lit, share * smooth[peak])
        if smooth[ours := labels == labels[peak]].max() < 2 * smooth[peak]:
            break
    if (length := math.hypot(*expected)) > AIM_PX:  # a faint trail breaks up
        offsets = from_aim - from_aim[ours].mean(axis=0)
        along, across = offsets @ expected / length, offsets @ (expected[::-1] * (1, -1)) / length
        spare = max(length - np.ptp(along[ours]) / 2, 0)
        line = (np.abs(across) < 1) & (np.abs(along) < spare) & (smooth < 2 * smooth[ours].max())
        brighter = np.unique(labels[smooth >= 2 * smooth[ours].max()])
        ours |= np.isin(labels, np.setdiff1d(labels[line], [0, *brighter]))
    return ours, ndimage.binary_dilation((labels > 0) & ~ours) & ~ours


def _uphill(smooth: Floats, row: int, column: int) -> tuple[int, int]:
    """The peak on whose slope a pixel lies."""
    while True:
        top, left = max(row - 1, 0), max(column - 1, 0)
        around = smooth[top : row + 2, left : column + 2]
        if around.max() <= smooth[row, column]:
            return row, column
        down, across = divmod(int(around.argmax()), around.shape[1])
        row, column = top + down, left + across


def _deblended(smooth: Floats, lit: np.ndarray, core_level: float) -> np.ndarray:
    """A label for each lit pixel. Images that touch only below `core_level` are told apart."""
    touching = np.ones((3, 3))
    wholes, count = ndimage.label(lit, touching)
    is_peak = smooth == ndimage.maximum_filter(smooth, 5)  # a fainter neighbour has no core
    cores, _ = ndimage.label(lit & ((smooth > core_level) | is_peak), touching)
    nearest = tuple(ndimage.distance_transform_edt(cores == 0, return_indices=True)[1])
    return np.where(lit & (wholes[nearest] == wholes), cores[nearest] + count, wholes)


def _by_moments(places: Floats, light: Floats) -> Floats:
    """The model's parameters: x, y, length, angle, the blur's σ, the flux, and the sky."""
    middle = np.average(places, axis=0, weights=light)
    moments = (places - middle).T * light @ (places - middle) / light.sum()
    (narrow, wide), axes = np.linalg.eigh(moments)
    length, angle = math.sqrt(12 * (wide - narrow)), math.atan2(axes[1, 1], axes[0, 1])
    blur = math.sqrt(max(narrow, 0.5))
    return np.array([*middle, max(length, blur), angle, blur, light.sum(), 0.0])


def _model(parameters: Floats, places: Floats) -> Floats:
    x, y, length, angle, blur, flux, sky = parameters
    cos, sin = math.cos(angle), math.sin(angle)
    along, across = ((places - (x, y)) @ [[cos, -sin], [sin, cos]]).T / (blur * math.sqrt(2))
    half = length / 2 / (blur * math.sqrt(2))
    profile = (erf(along + half) - erf(along - half)) / (2 * length)
    return sky + flux * profile * np.exp(-(across**2)) / (blur * math.sqrt(2 * math.pi))


def _fitted(places: Floats, light: Floats, start: Floats) -> Image | None:
    lowest = [*places.min(axis=0) - 1, 0.01, -np.inf, 0.3, -np.inf, -np.inf]
    highest = [*places.max(axis=0) + 1, *[np.inf] * 5]
    fit = least_squares(
        lambda p: _model(p, places) - light, start, bounds=(lowest, highest), x_scale="jac"
    )
    x, y, length, angle, blur, flux, _ = fit.x.tolist()
    variance = 2 * fit.cost / max(len(light) - len(start), 1)
    by_place_and_flux = fit.jac[:, [0, 1, 5, 6]]  # the shape's share is nil, by symmetry
    covariance = variance * np.linalg.pinv(by_place_and_flux.T @ by_place_and_flux)
    if not flux > LEAST_SIGNAL_TO_NOISE * math.sqrt(covariance[2, 2]):
        return None
    half_x, half_y = length / 2 * math.cos(angle), length / 2 * math.sin(angle)
    ends = ((x - half_x, y - half_y), (x + half_x, y + half_y))
    return Image(
        x,
        y,
        error=math.sqrt(np.linalg.eigvalsh(covariance[:2, :2])[1]),
        mag=-2.5 * math.log10(flux),
        elongation=math.sqrt(1 + length**2 / (12 * blur**2)),
        ends=ends if length > TRAILED_WIDTHS * blur else None,
    )
