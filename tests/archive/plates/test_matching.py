"""Matching simulated plates to the real Hipparcos stars around them."""

import numpy as np
import pytest

from archive.plates.reduction.inputs import Measured, Places, PlateError
from archive.plates.reduction.matching import match_stars
from tests.plates import SCALE_ARCSEC_MM, simulate, stars_near

PLEIADES = (56.75, 24.1)


@pytest.mark.parametrize("seed", range(12))
def test_any_rotation_and_handedness_with_spurious_and_missing_stars(seed):
    random = np.random.default_rng(seed)
    ra, dec = [PLEIADES, (0.2, -3.0), (200.0, 88.0), (280.0, -25.0)][seed % 4]
    turn = {"rotation_deg": random.uniform(0, 360), "mirrored": seed % 3 == 0}
    plate = simulate(ra, dec, count=14, error_mm=0.002, seed=seed, **turn)
    hip, near = stars_near(ra, dec + 1, 6)
    listed = ~np.isin(hip, plate.hip[:2])
    places = Places(near.ra_deg[listed], near.dec_deg[listed], mag=near.mag[listed])
    xy_mm = np.vstack([plate.stars.xy_mm, random.uniform(15, 185, (3, 2))])
    mag = np.append(plate.stars.mag, [5, 7, 9]) if seed % 2 else None

    scale = SCALE_ARCSEC_MM * random.choice([0.96, 1.04])
    index = match_stars(Measured(*xy_mm.T, mag), places, (ra, dec + 1), scale)
    found = np.where(index < 0, 0, hip[listed][index])
    expected = np.concatenate([[0, 0], plate.hip[2:], [0, 0, 0]])
    assert ((found == expected) | (found == 0)).all()
    assert (found > 0).sum() >= 11


def test_refraction_does_not_spoil_a_match():
    plate = simulate(180, 5, refraction=True, aberration=True)
    hip, places = stars_near(180, 5, 6)
    index = match_stars(plate.stars, places, (180.7, 5.7), SCALE_ARCSEC_MM)
    assert hip[index].tolist() == plate.hip.tolist()


def test_a_close_pair_is_left_unmatched():
    plate = simulate()
    true = plate.places
    places = Places(
        np.append(true.ra_deg, true.ra_deg[3]), np.append(true.dec_deg, true.dec_deg[3] + 2e-4)
    )
    index = match_stars(plate.stars, places, (120, 20), SCALE_ARCSEC_MM)
    assert index.tolist() == [0, 1, 2, -1, *range(4, 12)]


@pytest.mark.parametrize(("centre", "scale"), [((140, 20), 1), (PLEIADES, 1), ((120, 20), 1.3)])
def test_a_wrong_field_or_scale_is_an_error(centre, scale):
    places = stars_near(*centre, 6)[1]
    with pytest.raises(PlateError, match="match no pattern"):
        match_stars(simulate().stars, places, centre, scale * SCALE_ARCSEC_MM)


def test_too_little_to_match():
    plate = simulate()
    with pytest.raises(PlateError, match="too few stars"):
        match_stars(simulate(count=4).stars, plate.places, (120, 20), SCALE_ARCSEC_MM)
    with pytest.raises(PlateError, match="catalogue's 0 there"):
        match_stars(plate.stars, plate.places, (300, -20), SCALE_ARCSEC_MM)
