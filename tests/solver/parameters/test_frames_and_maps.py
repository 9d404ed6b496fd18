"""Frames of series and maps of errors, on simulated observations."""

from dataclasses import replace

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm_y

from archive.base.errors import FrametieError
from archive.base.selection import Selection
from archive.base.units import J2000_JD, MAS_PER_RAD, YEAR_D
from archive.ingest.loading import ingest_file
from solver.observing.observations import local_axes
from solver.parameters.harmonics import Harmonic, harmonics_to
from solver.parameters.maps import ErrorMap
from solver.parameters.rotation import shift_by_rotation
from solver.runs.prepare.counting import count_dataset
from solver.runs.prepare.model import complete
from solver.spec.definition import Spec
from tests.fitting import campaign, fit
from tests.samples import obs80

A, B = Selection(stations="089"), Selection(stations="689")
KEEP_ALL = {"rejection": {"method": "none"}}
RA, DEC = np.random.default_rng(1).uniform([0, -1.5], [2 * np.pi, 1.5], (50, 2)).T


@pytest.fixture(scope="module")
def mixed():
    """A third each of series A, series B, and the main catalogue."""
    observations, orbits = campaign(["2", "5", "6", "7"])
    return replace(
        observations, subsets=[A, B], membership=np.arange(len(observations)) % 3
    ), orbits


def shifted(observations, where, east_mas, north_mas):
    east, north = np.array([east_mas, north_mas]) * observations.selected(where) / MAS_PER_RAD
    ra, dec = observations.ra, observations.dec
    return replace(observations, ra=ra + east / np.cos(dec), dec=dec + north)


def turned(observations, where, values, epoch_jd):
    """By SciPy's rotation. The axes turn by ε, and so the directions by −ε."""
    years = (observations.time + J2000_JD - epoch_jd) / YEAR_D
    eps = (values[:3] + np.outer(years, values[3:6])) / MAS_PER_RAD
    moved = Rotation.from_rotvec(-eps).apply(erfa.s2c(observations.ra, observations.dec))
    east, north = np.einsum("nij,nj->in", observations.tangent, moved) * MAS_PER_RAD
    return shifted(observations, where, east, north - values[6])


def test_two_series_rotations_come_back_and_leave_the_main_tie_alone(mixed):
    observations, orbits = mixed
    frames = [{"name": "a", "where": A, "epoch_jd": 2447000.5}, {"name": "b", "where": B}]
    a, b = [300, -200, 100, 10, -20, 5, 80], [-150, 50, 400, -8, 0, 12, -60]
    injected = turned(turned(observations, A, a, 2447000.5), B, b, 2448439.5)
    before = fit(mixed, frames=frames, **KEEP_ALL)[1]
    model, after, _ = fit((injected, orbits), frames=frames, **KEEP_ALL)
    assert [model.parameters[i].name for i in (6, 19)] == ["a_eps_x", "b_delta_d"]
    assert after.values - before.values == pytest.approx([0] * 6 + a + b, abs=0.02)


def test_priors_hold_a_frame_and_a_map(mixed):
    frame = {"name": "a", "where": A, "prior_mas": 1e-3, "prior_mas_yr": 1e-4, "zero_point": False}
    maps = {"name": "m", "where": B, "degree": 1, "prior_mas": 1e-2}
    solution = fit(mixed, frames=frame, maps=maps)[1]
    sigmas = np.sqrt(solution.covariance.diagonal()[6:])
    assert sigmas == pytest.approx(np.repeat([1e-3, 1e-4, 1e-2], 3), rel=1e-3)


def load(connection, write, stations):
    """One observation of each station that is listed, a day apart from 1950 January 1."""
    days = np.datetime64("1950-01-01") + np.arange(len(stations))
    lines = [
        obs80(date=f"{str(day).replace('-', ' ')}.50000", station=station)
        for day, station in zip(days, stations, strict=True)
    ]
    ingest_file(connection, write("invented.obs80", *lines))


def test_each_station_gets_a_frame_at_its_own_epoch(connection, write):
    load(connection, write, ["089"] * 5 + ["689"] * 3 + ["024", "012"])
    each = {"name": "at", "each": "station", "least_observations": 3}
    spec = complete(connection, Spec(name="x", frames=each))[0]
    assert complete(connection, spec)[0] == spec
    assert [frame.epoch_jd - 2433282.5 for frame in spec.frames] == [2, 6, 9]
    counts = [("frame at_089", 5), ("frame at_689", 3), ("frame at_rest", 2)]
    assert count_dataset(connection, spec).applied == counts


def test_observations_without_a_catalogue_are_among_the_rest(connection, write):
    load(connection, write, ["089"] * 2)
    each = {"name": "in", "each": "catalogue", "least_observations": 1}
    spec = complete(connection, Spec(name="x", frames=each))[0]
    assert count_dataset(connection, spec).applied == [("frame in_rest", 2)]


def test_each_makes_any_number_of_frames(connection, write):
    load(connection, write, [f"{code:03d}" for code in range(1, 65)])
    each = {"name": "at", "each": "station", "least_observations": 1}
    assert len(complete(connection, Spec(name="x", frames=[each]))[0].frames) == 64


def test_the_harmonics_are_orthonormal_and_hold_no_rotation():
    sin_dec, weights = np.polynomial.legendre.leggauss(12)
    ra, dec = np.tile(np.arange(24) * np.pi / 12, 12), np.repeat(np.arcsin(sin_dec), 24)
    area = np.repeat(weights, 24) * np.pi / 12
    fields, axes = ErrorMap(name="m", degree=10).fields(ra, dec), local_axes(ra, dec)
    rotations = shift_by_rotation(axes[:, 2:], axes[:, :2])
    assert np.einsum("n,nki,nkj", area, fields, fields) == pytest.approx(np.eye(237), abs=1e-10)
    assert np.einsum("n,nki,nkj", area, fields, rotations) == pytest.approx(0, abs=1e-10)


def test_the_first_degree_is_the_glide_even_at_a_pole():
    ra, dec = np.append(RA, 1.0), np.append(DEC, np.pi / 2)
    towards_z_x_y = local_axes(ra, dec)[:, :2][..., [2, 0, 1]]
    glide = ErrorMap(name="m", degree=1).fields(ra, dec)
    assert glide == pytest.approx(np.sqrt(3 / (8 * np.pi)) * towards_z_x_y)


def scipy_field(harmonic: Harmonic, step=1e-6):
    kind, n, m, sine = harmonic

    def scalar(ra, dec):
        value = sph_harm_y(n, m, np.pi / 2 - dec, ra) * (-1) ** m * np.sqrt(2 if m else 1)
        return (value.imag if sine else value.real) / np.sqrt(n * (n + 1))

    east = (scalar(RA + step, DEC) - scalar(RA - step, DEC)) / (2 * step * np.cos(DEC))
    north = (scalar(RA, DEC + step) - scalar(RA, DEC - step)) / (2 * step)
    return np.column_stack([east, north] if kind == "s" else [north, -east])


def test_the_harmonics_are_the_gradients_of_scipys():
    for harmonic in harmonics_to(10):
        assert harmonic.field(RA, DEC) == pytest.approx(scipy_field(harmonic), abs=1e-7)


@pytest.mark.parametrize(
    ("terms", "error", "expected"),
    [
        (
            {"degree": 2},
            lambda ra, dec: (200 * np.sin(2 * dec), 100 * np.cos(dec)),
            {"m_t_2_0": 200 * np.sqrt(32 * np.pi / 15), "m_s_1_0": 100 * np.sqrt(8 * np.pi / 3)},
        ),
        (
            {"ra_harmonics": 2, "dec_degree": 2},
            lambda ra, dec: (90 * np.sin(ra), 70 * np.cos(2 * ra) - 200 * np.sin(dec)),
            {"m_ra_sin_1": 90, "m_dec_cos_2": 70, "m_dec_p_1": -200},
        ),
        (
            {"dec_zones_deg": [-90, 0, 10]},
            lambda ra, dec: (50 * (dec < 0), 80 * (dec >= 0) * (dec < np.radians(10))),
            {"m_ra_zone_1": 50, "m_dec_zone_2": 80},
        ),
    ],
)
def test_an_injected_map_comes_back(mixed, terms, error, expected):
    observations, orbits = mixed
    observations = replace(observations, subsets=[A])
    injected = shifted(observations, A, *error(observations.ra, observations.dec))
    settings = {"maps": {"name": "m", "where": A, **terms}, **KEEP_ALL}
    before = fit((observations, orbits), **settings)[1]
    model, after, _ = fit((injected, orbits), **settings)
    truth = [expected.get(parameter.name, 0) for parameter in model.parameters]
    assert np.count_nonzero(truth) == len(expected)
    assert after.values - before.values == pytest.approx(truth, abs=0.02)


@pytest.mark.parametrize(
    ("terms", "fault"),
    [
        ({}, "give either"),
        ({"degree": 2, "ra_harmonics": 1}, "give either"),
        ({"dec_degree": 2, "dec_zones_deg": [0, 10]}, "not both"),
        ({"dec_zones_deg": [10, 0]}, "south to north"),
    ],
)
def test_a_map_must_be_of_one_kind(terms, fault):
    with pytest.raises(FrametieError, match=fault):
        Spec.from_mapping({"name": "x", "maps": [{"name": "m", **terms}]}, "the test")
