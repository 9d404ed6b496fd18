"""Reductions of simulated plates, which Astropy projected."""

from dataclasses import replace

import numpy as np
import pytest

from archive.plates.reduction.one_plate import Measured, Method, PlateError, reduce_plate
from tests.plates import GEOMETRIC, displaced, offsets_mas, simulate

MODELS = ("4", "6", "tilt", "quadratic")


def reduce(plate, method=GEOMETRIC, **field):
    field = replace(plate.field, **field)
    return reduce_plate(field, plate.stars, plate.places, plate.targets, method)


def miss_mas(plate, method=GEOMETRIC, **field):
    return np.abs(offsets_mas(reduce(plate, method, **field), plate.truth)).max()


def with_bad_stars(plate, bad, by_mas):
    shifts = np.zeros((len(plate.hip), 2))
    shifts[bad] = by_mas
    return replace(plate, places=displaced(plate.places, shifts))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("centre", [(120, 20), (0.1, -5), (40, 89.5)])
def test_exact_measures_give_the_true_place(model, mirrored, centre):
    plate = simulate(*centre, mirrored=mirrored, rotation_deg=200)
    assert miss_mas(plate, GEOMETRIC.replace(model=model)) < 0.001


def test_constants_are_the_scale_and_the_origin():
    plate = simulate(rotation_deg=0, origin_mm=(10, -20))
    constants = reduce(plate, GEOMETRIC.replace(model=6)).constants
    expected = {"a": 1 / 2000, "b": 0, "c": -0.005, "d": 0, "e": 1 / 2000, "f": 0.01}
    assert constants == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("jd_tt", [2440600.4, 2413207.4])
@pytest.mark.parametrize("centre", [(120, 20), (170, 10)])
def test_refraction_and_aberration_agree_with_astropy(centre, jd_tt):
    """In 1970 and 1895. Four constants absorb least of them, so they test most."""
    plate = simulate(*centre, jd_tt, refraction=True, aberration=True)
    for model in MODELS:
        assert miss_mas(plate, Method(model=model)) < 0.1
    assert miss_mas(plate, Method(model="4", refraction=False)) > 10


def test_aberration_alone():
    plate = simulate(170, 10, aberration=True)
    assert miss_mas(plate, Method(model="4", refraction=False)) < 0.01
    assert miss_mas(plate, GEOMETRIC.replace(model="4")) > 1


@pytest.mark.parametrize("model", ["tilt", "quadratic"])
@pytest.mark.parametrize("centre", [(121.0, 19.2), (120.05, 20.05), (None, None)])
def test_tilt_terms_need_no_exact_centre(model, centre):
    plate = simulate()
    reduced = reduce(plate, GEOMETRIC.replace(model=model), ra_deg=centre[0], dec_deg=centre[1])
    assert np.abs(offsets_mas(reduced, plate.truth)).max() < 0.1
    assert (reduced.tangent_ra_deg, reduced.tangent_dec_deg) == pytest.approx((120, 20), abs=0.1)


@pytest.mark.parametrize("term", ["radial", "magnitude"])
def test_optional_terms_remove_their_distortion(term):
    def distort(images):
        xy = images.xy_mm
        radial = 5e-9 * xy * (xy**2).sum(axis=1, keepdims=True)
        moved = xy + (radial if term == "radial" else np.outer(images.mag - 8, [0.002, -0.001]))
        return Measured(*moved.T, images.mag)

    plate = simulate(count=25, origin_mm=(0, 0), targets=[(121, 21)])
    plate = replace(plate, stars=distort(plate.stars), targets=distort(plate.targets))
    assert miss_mas(plate) > 20
    assert miss_mas(plate, GEOMETRIC.replace(**{term: True})) < 0.1


@pytest.mark.parametrize("stated", [0.001, None])
@pytest.mark.parametrize(("model", "dec_deg"), [("6", 20), ("tilt", 88)])
def test_errors_match_the_covariance(stated, model, dec_deg):
    """The catalogue's errors are large and correlated, so every part of the covariance counts."""
    random = np.random.default_rng(1)
    root = np.array([[200.0, 0.0], [120.0, 60.0]])
    covariance = np.tile(root @ root.T, (15, 1, 1))
    errors, expected = [], []
    for seed in range(400):
        plate = simulate(
            120, dec_deg, targets=[(121.5, dec_deg + 1.5)], count=15, error_mm=0.001, seed=seed
        )
        places = displaced(plate.places, random.normal(size=(15, 2)) @ root.T, covariance)
        method = GEOMETRIC.replace(model=model)
        reduced = reduce(replace(plate, places=places), method, error_mm=stated)
        errors.append(offsets_mas(reduced, plate.truth)[0])
        expected.append(reduced.covariance_mas2[0])
    whitened = np.linalg.solve(np.linalg.cholesky(np.mean(expected, axis=0)), np.transpose(errors))
    assert whitened @ whitened.T / 400 == pytest.approx(np.eye(2), abs=0.25)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("by_mas", [3e3, 3e7, 5e8])
def test_a_bad_star_is_rejected(model, by_mas):
    plate = with_bad_stars(simulate(count=15, error_mm=0.001), [4], (by_mas, 0))
    reduced = reduce(plate, GEOMETRIC.replace(model=model))
    assert np.flatnonzero(reduced.rejected).tolist() == [4]
    assert not reduced.dependences[0, 4].any()
    assert np.abs(offsets_mas(reduced, plate.truth)).max() < 350
    if by_mas == 3e3:
        assert reduced.residuals_mas[4] == pytest.approx([-3000, 0], abs=400)


def test_bad_stars_do_not_hide_each_other():
    plate = with_bad_stars(
        simulate(count=14, error_mm=0.001), [1, 6, 9], np.eye(3, 2, 0) * 6e3 - 3e3
    )
    assert np.flatnonzero(reduce(plate).rejected).tolist() == [1, 6, 9]
    assert not reduce(plate, GEOMETRIC.replace(reject_sigma=0)).rejected.any()


def test_three_stars_need_a_measuring_error():
    plate, method = simulate(count=3), GEOMETRIC.replace(model="6")
    with pytest.raises(PlateError, match=r"too few stars: 3.*a measuring error"):
        reduce(plate, method)
    reduced = reduce(plate, method, error_mm=0.001)
    assert reduced.sigma_mas is None
    assert "few degrees of freedom (0)" in reduced.warnings[0]
    assert miss_mas(plate, method, error_mm=0.001) < 0.001


def test_a_target_outside_the_hull_is_named():
    (warning,) = reduce(simulate(targets=[(120, 20), (120, 22.6)])).warnings
    assert warning.startswith("target 2 is outside the stars' hull")


def test_shuffled_names_are_noticed():
    plate = simulate()
    shuffled = replace(plate, stars=Measured(*np.roll(plate.stars.xy_mm, 3, axis=0).T))
    assert "check their names" in reduce(shuffled).warnings[0]


def test_plates_that_cannot_be_reduced():
    plate = simulate()
    x_mm = plate.stars.x_mm
    with pytest.raises(PlateError, match="in a line"):
        reduce(replace(plate, stars=Measured(x_mm, 2 * x_mm + 1)))
    with pytest.raises(PlateError, match="not a number"):
        reduce(replace(plate, stars=Measured(x_mm, x_mm * np.nan)))
    with pytest.raises(PlateError, match="needs a magnitude"):
        reduce(replace(plate, targets=Measured([1.0], [1.0])), GEOMETRIC.replace(magnitude=True))
    with pytest.raises(PlateError, match="far from the plate's centre"):
        reduce(plate, ra_deg=8.0)
    with pytest.raises(PlateError, match="check the time and the station"):
        reduce(plate, Method(), jd_tt=plate.field.jd_tt + 0.5)


def test_cubic_terms_take_up_a_schmidt_plates_projection():
    """There an image's distance from the axis goes with the angle, and not with its tangent."""

    def on_schmidt(images):
        z = (images.xy_mm - 100) @ np.array([1, 1j]) / 2000
        x, y = (
            part(100 + 100j + 2000 * z * np.arctan(abs(z)) / abs(z)) for part in (np.real, np.imag)
        )
        return replace(images, x_mm=x, y_mm=y)

    plate = simulate(count=None, targets=[(121.0, 20.8)])
    plate = replace(plate, stars=on_schmidt(plate.stars), targets=on_schmidt(plate.targets))
    assert miss_mas(plate, GEOMETRIC.replace(model="quadratic")) > 1000
    assert miss_mas(plate, GEOMETRIC.replace(model="cubic")) < 5


def test_stars_with_large_errors_count_for_less():
    misses = {True: [], False: []}
    for seed in range(20):
        plate = simulate(count=30, error_mm=0.0002, seed=seed)  # 20 mas
        errors_mas = np.resize([1.0, 500.0], 30)
        places = displaced(
            plate.places, np.random.default_rng(seed).normal(0, errors_mas, (2, 30)).T
        )
        plate = replace(
            plate,
            places=replace(places, covariance_mas2=errors_mas[:, None, None] ** 2 * np.eye(2)),
        )
        for weights, found in misses.items():
            found.append(miss_mas(plate, GEOMETRIC.replace(weights=weights, reject_sigma=0)))
    assert np.mean(misses[True]) < 40 < 70 < np.mean(misses[False])


@pytest.mark.parametrize("centre", [(23.95, 6), (359.3, -6)], ids=["in hours", "wrong sign"])
def test_a_centre_far_from_every_star_is_warned_of(centre):
    plate = simulate(359.3, 6)
    assert "centre" not in " ".join(reduce(plate).warnings)
    warnings = reduce(plate, ra_deg=centre[0], dec_deg=centre[1]).warnings
    assert "from the plate's centre: check the centre" in " ".join(warnings)
