"""Scattering laws and ellipsoids, against images made pixel by pixel. The shapes are invented."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from archive.base.errors import FrametieError
from archive.base.units import AU_KM, J2000_JD, MAS_PER_RAD
from solver.arrays import unit
from solver.observing.ellipsoid import Shape
from solver.observing.observations import TECHNIQUES
from solver.observing.photocentre import LAWS, ellipsoid_centre_km, photocentre_offset
from solver.observing.sight import look
from solver.parameters.phase import Phase
from tests.fitting import campaign, fit
from tests.samples import jpl_system, observations_at, packaged_orbits

SPIN = {"pole_ra_deg": 70, "pole_dec_deg": 40, "period_hours": 5.385, "meridian_deg": 15}
CIGAR = Shape(semi_axes_km=(130, 50, 40), epoch_jd=2448000.5, **SPIN)


def rendered_km(law, shape, time, image_axes, to_sun):
    """The centroid of a ray-traced image. The last of `image_axes` points to the observer."""
    w = shape.meridian_deg + 360 * 24 * (time + J2000_JD - shape.epoch_jd) / shape.period_hours
    angles = [90 + shape.pole_ra_deg, 90 - shape.pole_dec_deg, w]
    axes = Rotation.from_euler("ZXZ", angles, degrees=True).as_matrix()
    form = axes @ np.diag(np.array(shape.semi_axes_km) ** -2.0) @ axes.T
    grid = np.linspace(-1, 1, 800) * max(shape.semi_axes_km)
    pixels = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    start, ray = pixels @ image_axes[:2], image_axes[2]
    a, b, c = ray @ form @ ray, start @ form @ ray, ((start @ form) * start).sum(axis=1) - 1
    hit = b**2 > a * c
    depth = (np.sqrt((b**2 - a * c)[hit]) - b[hit]) / a
    normal = unit((start[hit] + depth[:, None] * ray) @ form)
    lit, seen = np.maximum(normal @ to_sun, 0), normal @ ray
    return np.average(pixels[hit], axis=0, weights=lit if law == "lambert" else lit / (lit + seen))


@pytest.fixture(scope="module")
def seen():
    observations, orbits = campaign(["1", "4"])
    observations = replace(observations, diameter_km=np.array([940.0, 520.0]))
    return observations, look(jpl_system(), orbits, observations)


@pytest.mark.parametrize("law", LAWS)
def test_equal_axes_give_the_closed_formula(law):
    phase = np.radians([0, 1e-4, 0.5, 3, 20, 90, 150])
    to_sun = np.column_stack([np.cos(phase), np.sin(phase), 0 * phase])
    to_observer = np.tile([1.0, 0, 0], (len(phase), 1))
    ball = Shape(semi_axes_km=(1, 1, 1), **SPIN)
    centre = ellipsoid_centre_km(law, ball, 0 * phase, to_observer, to_sun)
    assert centre[:, 1] == pytest.approx(LAWS[law](np.maximum(phase, 1e-9)), abs=1e-5)
    assert centre[:, 2] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("law", ["lambert", "lommel-seeliger"])
@pytest.mark.parametrize("phase_deg", [0, 4, 25, 100])
def test_an_ellipsoid_against_its_image(law, phase_deg):
    image = Rotation.random(random_state=phase_deg).as_matrix()
    to_sun = np.sin(np.radians(phase_deg)) * image[0] + np.cos(np.radians(phase_deg)) * image[2]
    [centre] = ellipsoid_centre_km(law, CIGAR, np.array([12.3]), image[2:], to_sun[None])
    expected = rendered_km(law, CIGAR, 12.3, image, to_sun)
    assert image[:2] @ centre == pytest.approx(expected, abs=3e-4 * 130)


def test_the_body_is_seen_as_it_was_when_the_light_left(seen):
    observations, sight = seen
    offset = photocentre_offset("lambert", observations, sight, {"4": CIGAR, "7": CIGAR})
    time = observations.time[-1] - sight.distance[-1] * 499.005 / 86400
    image = observations.axes[-1] * [[1], [1], [-1]]
    km = rendered_km("lambert", CIGAR, time, image, unit(sight.to_sun[-1]))
    assert offset[-1] == pytest.approx(km / AU_KM / sight.distance[-1] * MAS_PER_RAD, abs=0.02)
    assert (offset[0] == photocentre_offset("lambert", observations, sight)[0]).all()


def test_a_fit_finds_the_factor_of_a_shape():
    observations, orbits = campaign(["4"])
    shapes = {"4": CIGAR.replace(semi_axes_km=(13_000, 5000, 4000))}
    sight = look(jpl_system(), orbits, observations)
    east, north = 0.8 * photocentre_offset("lambert", observations, sight, shapes).T / MAS_PER_RAD
    ra, dec = observations.ra + east / np.cos(observations.dec), observations.dec + north
    _, solution, _ = fit(
        (replace(observations, ra=ra, dec=dec), orbits),
        frame={"rotation": False, "spin": False},
        phase={"law": "lambert", "fit": "4", "shapes": shapes},
    )
    assert solution.values == pytest.approx([0.8], abs=0.01)


def test_a_shape_applies_without_a_factor():
    phase = Phase(shapes={"4": CIGAR})
    assert [(p.name, p.fixed) for p in phase.parameters] == [("k_4", 1.0), ("k_n", 0.0)]
    with pytest.raises(FrametieError, match="needs its C"):
        phase.replace(law="buratti-veverka")
    with pytest.raises(FrametieError, match="must be the least"):
        CIGAR.replace(semi_axes_km=(40, 50, 130))


def test_an_occultation_has_no_offset():
    techniques = [TECHNIQUES.index(each) for each in ("ccd", "occultation")]
    seen = observations_at(["1"], [0, 0], [100.0, 100.0], technique=np.array(techniques))
    sight = look(jpl_system(), jpl_system().move(packaged_orbits(["1"]), 0.0), seen)
    ccd, occultation = photocentre_offset("lambert", seen, sight)
    assert (ccd.any(), occultation.any()) == (True, False)
