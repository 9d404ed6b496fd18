"""A simulated scan: invented stars, and the trails of real minor planets, on a grainy negative."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from archive.base.timescales import Floats
from archive.plates.reduction.atmosphere import LightPath
from archive.plates.reduction.inputs import Field, Method
from archive.plates.reduction.projection import Plane

SIDE_PX, SCALE_ARCSEC_PX, TURN_DEG = 2400, 3.4, 2.0
BLUR_PX = 1.1  # the σ of a star's image
BRIGHTEST_MAG, FAINTEST_MAG = 9.0, 18.0
STARS = 3000
LIGHT_OF_THE_FAINTEST = 2500.0
CLEAR, DARKEST, GRAIN = 50_000.0, 40_000.0, 100.0  # in the scanner's units
DUST_SPECKS = 60


@dataclass(frozen=True)
class Camera:
    """Where the light from each direction falls, in pixels that count from 1."""

    field: Field
    axis: Floats

    def pixels(self, vectors: Floats) -> Floats:
        path = LightPath(self.field, Method())
        standard = Plane(path.observed(self.axis[None])[0]).project(path.observed(vectors))
        cos, sin = math.cos(math.radians(TURN_DEG)), math.sin(math.radians(TURN_DEG))
        turned = standard @ np.array([[-cos, sin], [sin, cos]])  # east is to the left
        return np.degrees(turned) * 3600 / SCALE_ARCSEC_PX + (SIDE_PX + 1) / 2


def invent_stars(axis: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Directions at the plate's epoch, and magnitudes, which double in number with each one."""
    half_rad = math.radians(0.55 * SIDE_PX * SCALE_ARCSEC_PX / 3600)
    vectors = Plane(axis).deproject(random.uniform(-half_rad, half_rad, (STARS, 2)))
    least = 2 ** (BRIGHTEST_MAG - FAINTEST_MAG)
    return vectors, np.sort(FAINTEST_MAG + np.log2(random.uniform(least, 1, STARS)))


def expose(starts: Floats, ends: Floats, mags: Floats, random: np.random.Generator) -> np.ndarray:
    """The scan, by row and column. Each image runs from its start to its end."""
    specks = random.uniform(1, SIDE_PX, (DUST_SPECKS, 2))
    starts, ends = np.vstack([starts, specks]), np.vstack([ends, specks])
    mags = np.append(mags, random.uniform(15, FAINTEST_MAG, DUST_SPECKS))
    light = np.zeros((SIDE_PX, SIDE_PX), np.float32)
    for start, end, mag in zip(starts, ends, mags, strict=True):
        total = LIGHT_OF_THE_FAINTEST * 10 ** (0.4 * (FAINTEST_MAG - mag))
        steps = 1 + int(3 * math.dist(start, end))
        for share in (np.arange(steps) + 0.5) / steps:
            x, y = start + share * (end - start)
            _add_point(light, x, y, total / steps)
    darkening = -DARKEST * np.expm1(-light / DARKEST)  # an emulsion saturates
    fog = np.linspace(0, 2000, SIDE_PX, dtype=np.float32)
    grain = GRAIN * random.standard_normal(light.shape, np.float32)
    return np.rint(CLEAR - darkening - fog + grain).astype(np.uint16)


def _add_point(light: np.ndarray, x: float, y: float, total: float) -> None:
    def shares(centre: float) -> tuple[slice, Floats]:
        first, last = np.clip([round(centre) - 8, round(centre) + 7], 0, SIDE_PX)
        edges = np.arange(first, last + 1) + 0.5 - centre
        return slice(first, last), np.diff(erf(edges / (BLUR_PX * math.sqrt(2)))) / 2

    (rows, down), (columns, across) = shares(y), shares(x)
    light[rows, columns] += total * np.outer(down, across)
