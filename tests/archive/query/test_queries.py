"""Regions of the sky, magnitudes and named datasets."""

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from sqlalchemy import select

from archive.base.errors import FrametieError
from archive.base.selection import Query, Selection
from archive.ingest.loading import ingest_file
from archive.query.conditions import query_condition
from archive.query.datasets import get_dataset, list_datasets, remove_dataset, save_dataset
from archive.schema.observations import observation
from tests.samples import obs80


@pytest.fixture
def lines(connection, write):
    """Call it with a query for its lines in a grid: each hour of RA at −80°, 0° and +80°."""
    places = [(hour, dec) for dec in (-80, 0, 80) for hour in range(24)]
    records = [obs80(ra=f"{h:02d} 00 00.00", dec=f"{d:+03d} 00 00.0") for h, d in places]
    records[:3] = [f"{r[:65]}{7 + i:4.1f} V{r[71:]}" for i, r in enumerate(records[:3])]
    ingest_file(connection, write("grid.obs", *records))

    def lines(**query):
        selected = query_condition(connection, Query(**query))
        return sorted(connection.scalars(select(observation.c.line).where(selected)))

    return lines


@pytest.mark.parametrize("cone", [(359, 1, 20), (10, 88, 11), (0, 0, 1e-7), (200, -30, 130)])
def test_cones_against_astropy(lines, cone):
    grid = SkyCoord(np.tile(np.arange(24) * 15, 3), np.repeat([-80, 0, 80], 24), unit="deg")
    inside = grid.separation(SkyCoord(*cone[:2], unit="deg")).deg <= cone[2]
    found = lines(cone=dict(zip(("ra_deg", "dec_deg", "radius_deg"), cone, strict=True)))
    assert found == list(np.flatnonzero(inside) + 1) != []


def test_a_box_wraps_at_0h(lines):
    assert lines(box={"ra_deg": [340, 20], "dec_deg": [-5, 5]}) == [25, 26, 48]
    assert lines(box={"ra_deg": [20, 50], "dec_deg": [-5, 5]}) == [27, 28]


def test_an_unknown_magnitude_is_neither_selected_nor_excluded(lines):
    assert lines(brightest_mag=8, faintest_mag=9) == [2, 3]
    assert lines(exclude={"faintest_mag": 8}) == list(range(3, 73))


def test_datasets_nest_and_keep_their_old_definitions(connection, lines):
    save_dataset(connection, "bright", Selection(faintest_mag=7))
    save_dataset(connection, "rest", Selection(faintest_mag=9, exclude={"datasets": "bright"}))
    assert lines(datasets="rest") == [2, 3]
    for _ in range(2):
        assert save_dataset(connection, "Bright", Selection(faintest_mag=8)).label == "bright@2"
    assert lines(datasets="rest") == [3]
    assert lines(datasets=["rest", "bright@1"]) == [1, 3]

    with pytest.raises(FrametieError, match="bright → rest → bright"):
        save_dataset(connection, "bright", Selection(datasets="rest"))
    with pytest.raises(FrametieError, match="rest uses bright"):
        remove_dataset(connection, "bright")
    remove_dataset(connection, "rest")
    assert [each.label for each in list_datasets(connection)] == ["bright@2"]
    assert get_dataset(connection, "rest@1").selection.faintest_mag == 9
    with pytest.raises(FrametieError, match="no dataset 'rest'"):
        lines(datasets="rest")
