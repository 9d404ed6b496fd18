"""Hipparcos's grid, against an image that is passed behind slits pixel by pixel."""

from dataclasses import replace

import numpy as np
import pytest

from archive.base.errors import FrametieError
from solver.arrays import unit
from solver.observing.grid import PERIOD_MAS
from solver.observing.observations import KINDS
from solver.observing.photocentre import apparent_radius_mas
from solver.observing.sight import look
from solver.parameters.phase import Phase
from tests.fitting import campaign
from tests.samples import jpl_system


def scanned(diameter_km, kind="abscissa"):
    observations, orbits = campaign(["1"])
    observations = replace(
        observations,
        diameter_km=np.array([diameter_km]),
        kind=np.full(len(observations), KINDS.index(kind)),
    )
    return observations, look(jpl_system(), orbits, observations)


def phase_of_signal_mas(observations, sight, row, harmonic):
    """Of a Lommel–Seeliger sphere behind slits that are open for 0.4 of their period."""
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, 900)] * 2))
    x, y = x[x**2 + y**2 < 1], y[x**2 + y**2 < 1]
    seen = np.sqrt(1 - x**2 - y**2)
    east, north, outward = observations.axes[row]
    normal = np.outer(x, east) + np.outer(y, north) - np.outer(seen, outward)
    lit = np.maximum(normal @ unit(sight.to_sun[row]), 0)
    angle = observations.scan_angle[row]
    radius = apparent_radius_mas(observations, sight.distance)[row]
    along = radius * (x * np.sin(angle) + y * np.cos(angle))

    steps = 4000
    profile, _ = np.histogram(
        along % PERIOD_MAS, steps, (0, PERIOD_MAS), weights=lit / (lit + seen)
    )
    slit = np.abs((np.arange(steps) + 0.5) / steps - 0.5) > 0.3
    signal = [profile @ np.roll(slit, step) for step in range(steps)]
    return -np.angle(np.fft.rfft(signal)[harmonic]) * PERIOD_MAS / (2 * np.pi * harmonic)


@pytest.mark.parametrize("harmonic", [1, 2])
def test_the_place_of_ceres_is_the_phase_of_its_signal(harmonic):
    observations, sight = scanned(940.0)
    along = np.column_stack([np.sin(observations.scan_angle), np.cos(observations.scan_angle)])
    centroid, measured = (
        np.sum(Phase(**settings).offsets(observations, sight) * along, axis=1)
        for settings in ({}, {"grid": [{"second_harmonic": harmonic - 1}]})
    )
    row = np.abs(measured - centroid).argmax()
    assert abs(measured - centroid)[row] > 1
    expected = phase_of_signal_mas(observations, sight, row, harmonic)
    assert measured[row] == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize(("diameter_km", "kind"), [(50.0, "abscissa"), (940.0, "position")])
def test_a_small_disc_or_an_image_keeps_its_centroid(diameter_km, kind):
    seen = scanned(diameter_km, kind)
    assert Phase(grid=[{}]).offsets(*seen) == pytest.approx(Phase().offsets(*seen), abs=0.002)


def test_a_law_without_a_brightness_is_refused():
    with pytest.raises(FrametieError, match="needs a brightness"):
        Phase.from_mapping({"law": "buratti-veverka", "grid": [{}]}, "spec")
