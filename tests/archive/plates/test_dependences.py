"""Dependences against full reductions of simulated plates."""

from dataclasses import replace

import numpy as np
import pytest

from archive.plates.reduction.dependences import from_dependences, from_dependences_alone
from archive.plates.reduction.one_plate import Method, PlateError, reduce_plate
from tests.plates import GEOMETRIC, displaced, offsets_mas, simulate

LINEAR = GEOMETRIC.replace(model="6", reject_sigma=0)
CENTRE = (120.0, 20.0)


def reduce(plate, places, method=LINEAR):
    return reduce_plate(plate.field, plate.stars, places, plate.targets, method)


def old_catalogue(plate, scatter_mas=300):
    shifts = np.random.default_rng(2).normal((500, -400), scatter_mas, (len(plate.hip), 2))
    return displaced(plate.places, shifts)


def place(reduced):
    return reduced.ra_deg[0], reduced.dec_deg[0]


def published(reduced, decimals):
    return reduced.dependences[0, :, 0, 0].round(decimals)


def without(places, *stars):
    ra_deg = places.ra_deg.copy()
    ra_deg[list(stars)] = np.nan
    return replace(places, ra_deg=ra_deg)


def apart_mas(one, other):
    return np.hypot(*offsets_mas(one, other)[0])


@pytest.mark.parametrize("model", ["4", "6", "tilt", "quadratic"])
@pytest.mark.parametrize("centre", [(170, 10), (40, 89)])
def test_agrees_with_a_full_reduction(model, centre):
    plate = simulate(*centre, count=15, error_mm=0.001, refraction=True, aberration=True)
    method, old = Method(model=model, reject_sigma=0), old_catalogue(plate)
    first, full = reduce(plate, old, method), reduce(plate, plate.places, method)
    tangent = first.tangent_ra_deg, first.tangent_dec_deg
    moved = from_dependences(place(first), first.dependences[0], old, plate.places, tangent)
    assert apart_mas(first, full) > 300
    assert apart_mas(moved, full) < 2


def test_shifts_need_neither_many_decimals_nor_a_centre():
    plate = simulate(count=6, error_mm=0.001)
    old = old_catalogue(plate)
    first = reduce(plate, old)
    moved = from_dependences(place(first), published(first, 3), old, plate.places)
    assert apart_mas(moved, reduce(plate, plate.places)) < 2


def test_a_missing_star_takes_the_shift_of_its_neighbours():
    plate = simulate(count=6)
    old = old_catalogue(plate, scatter_mas=0)
    first = reduce(plate, old)
    moved = from_dependences(place(first), published(first, 4), old, without(plate.places, 2))
    assert apart_mas(moved, plate.truth) < 2
    with pytest.raises(PlateError, match="too few stars"):
        from_dependences(place(first), published(first, 4), old, without(plate.places, 0, 1, 2, 3))


@pytest.mark.parametrize(("decimals", "within_mas"), [(12, 0.001), (7, 2), (5, 150)])
def test_the_new_catalogue_alone(decimals, within_mas):
    plate = simulate(count=6, error_mm=0.001)
    dependences = published(reduce(plate, old_catalogue(plate)), decimals)
    found = from_dependences_alone(dependences, plate.places, CENTRE)
    assert apart_mas(found, reduce(plate, plate.places)) < within_mas


def test_the_covariance_is_the_catalogues_share():
    plate = simulate(count=6)
    dependences = published(reduce(plate, plate.places), 9)
    places = replace(plate.places, covariance_mas2=np.tile(np.diag([400.0, 100.0]), (6, 1, 1)))
    found = from_dependences_alone(dependences, places, CENTRE)
    expected = (dependences**2).sum() * np.array([400, 100])
    assert found.covariance_mas2[0].diagonal() == pytest.approx(expected, rel=0.01)


def test_only_a_star_without_weight_can_be_spared():
    plate = simulate(count=6)
    dependences = published(reduce(plate, plate.places), 6)
    with pytest.raises(PlateError, match="lacks 1 of the 6 stars"):
        from_dependences_alone(dependences, without(plate.places, 2), CENTRE)
    with pytest.raises(PlateError, match=r"sum to 1\.0600"):
        from_dependences_alone(dependences + 0.01, plate.places, CENTRE)
    found = from_dependences_alone([1, 0, 0, 0, 0, 0], without(plate.places, 2), CENTRE)
    assert place(found) == pytest.approx(place(plate.places), abs=1e-10)
