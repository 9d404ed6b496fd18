"""Summaries of simulated residuals, against pandas and NumPy on the single points."""

import numpy as np
import pandas as pd
import pytest

from solver.results import residual_tables as tables
from solver.results import residuals
from solver.results.residuals import POINT, Tally

COUNT = 40_000
BODIES, STATIONS = ["10", "2", "1"], ["248", "089"]


@pytest.fixture(scope="module")
def points():
    random, points = np.random.default_rng(1), np.zeros(COUNT, POINT)
    points["observation_id"] = np.arange(COUNT)
    for name, choices in {"body": 3, "station": 2}.items():
        points[name] = random.integers(choices, size=COUNT)
    ends = {"year": (1960, 1995), "ra_deg": (0, 360), "dec_deg": (-90, 90)}
    for name, (low, high) in (ends | {"phase_angle_deg": (0, 30)}).items():
        points[name] = random.uniform(low, high, COUNT)
    points["axis"] = np.where(points["station"], 1, 2)
    points["error_mas"] = np.where(points["station"], 300, 10) * random.uniform(0.5, 1.5, COUNT)
    points["residual_mas"] = random.normal(0, points["error_mas"])
    points["photocentre_mas"] = random.choice([-5, 0, 5], COUNT)
    points["rejected"] = abs(points["residual_mas"]) > 3 * points["error_mas"]
    return points


def summary_of(points, batches=1):
    tally = Tally()
    for batch in np.array_split(points, batches):
        tally.add(batch)
    return tally.summary(BODIES, STATIONS)


def test_statistics_are_those_of_the_points(points):
    table = tables.statistics(summary_of(points), "body")
    assert list(table["body"]) == ["1", "1", "2", "2", "10", "10"]
    own = points[(points["body"] == 2) & (points["axis"] == 1)]
    kept, row = own[~own["rejected"]], table.iloc[0]
    mas, error = kept["residual_mas"].astype(float), kept["error_mas"].astype(float)
    assert (row["axis"], row["equations"], row["rejected"]) == (
        "dec",
        len(own),
        len(own) - len(kept),
    )
    assert row["mean_mas"] == pytest.approx(np.average(mas, weights=error**-2))
    assert row["rms_mas"] == pytest.approx(np.sqrt(np.mean(mas**2)))
    assert row["rms_sigma"] == pytest.approx(np.sqrt(np.mean((mas / error) ** 2)))


@pytest.mark.parametrize(("unit", "axis"), [("mas", 1), ("mas", 2), ("sigma", 2)])
def test_histogram_is_numpys(points, unit, axis):
    table, outside = tables.histogram(summary_of(points), unit)
    table, own = table[table["axis"] == {1: "dec", 2: "scan"}[axis]], points[points["axis"] == axis]
    values = own["residual_mas"].astype(float) / (own["error_mas"] if unit == "sigma" else 1)
    assert list(table["equations"]) == list(
        np.histogram(values, [*table["low"], table["high"].max()])[0]
    )
    assert len(table) > 12
    assert outside < 0.01 * COUNT
    if unit == "sigma":
        assert (abs(table["equations"] - table["normal"]) < 4 * table["normal"] ** 0.5 + 1).all()


def test_sky_cells_are_numpys(points):
    cells = tables.sky(summary_of(points)).groupby(["ra_deg", "dec_deg"])["equations"].sum()
    expected, *_ = np.histogram2d(
        points["ra_deg"], points["dec_deg"], (36, 18), [[0, 360], [-90, 90]]
    )
    assert (cells.unstack().to_numpy() == expected).all()


def test_the_sample_is_bounded_has_the_worst_and_ignores_batches(points, monkeypatch):
    whole = summary_of(points)
    monkeypatch.setattr(residuals, "PIECE", 1000)
    pieces = summary_of(points, batches=9)
    sample = set(whole.sample["observation_id"])
    assert sample == set(pieces.sample["observation_id"])
    assert len(sample) <= residuals.EVEN + 2 * residuals.WORST
    for size in (points["residual_mas"], points["residual_mas"] / points["error_mas"]):
        assert set(np.argsort(abs(size))[-residuals.WORST :]) <= sample
    pd.testing.assert_frame_equal(tables.trend(whole, "year"), tables.trend(pieces, "year"))


def test_the_phase_effect_shows_before_its_correction_and_not_after(points):
    summary = summary_of(points[points["axis"] == 2])
    for stage, mas in {"before": 5, "after": 0}.items():
        assert tables.trend(summary, stage)["mean_mas"].mean() == pytest.approx(mas, abs=0.3)
    means = tables.before_and_after(tables.points(summary)).groupby("stage")["residual_mas"].mean()
    assert means["before"] - means["after"] == pytest.approx(5, abs=1e-4)
