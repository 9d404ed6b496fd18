"""Querying a TAP service that pages, overflows and fails."""

import pytest
from astropy.table import MaskedColumn, Table

from archive.download import tap
from archive.download.client import DownloadError
from archive.download.services import address
from tests.services import TAP_ERROR

FIRST_ID = 2_414_000_000_000_000_301  # more digits than a float holds


@pytest.fixture
def stars(services, monkeypatch):
    monkeypatch.setattr(tap, "PAGE_ROWS", 4)
    ids = [FIRST_ID + i for i in reversed(range(11))]
    table = Table({"SOURCE_ID": ids, "ra": [0.1 + i / 3 for i in range(11)]})
    table["pmra"] = MaskedColumn(range(11), mask=[False, True] * 5 + [False], dtype=float)
    services.tables["gaiadr3.gaia_source"] = table
    return table[:0:-1]  # what `query` selects, in order


def query(where="ra > 0.2 OR ra < 0"):
    path = tap.cached_query(
        address("GAIA"), select="*", table="gaiadr3.gaia_source", where=where, key="source_id"
    )
    return Table.read(path, format="ascii.csv")


def assert_same(found, stars):
    assert found.colnames == ["source_id", "ra", "pmra"]
    assert [c.tolist() for c in found.itercols()] == [c.tolist() for c in stars.itercols()]


@pytest.mark.parametrize(("row_limit", "requests"), [(100, 3), (3, 4), (2, 5)])
def test_every_row_comes_once_and_exactly(services, stars, row_limit, requests):
    services.row_limit = row_limit
    assert_same(query(), stars)
    assert_same(query(), stars)
    assert len(services.requests) == requests


def test_rows_with_one_key_all_come(stars, services):
    table = services.tables["gaiadr3.gaia_source"]
    table["SOURCE_ID"] = [0, 1, 1, 2, 3, 3, 3, 4, 5, 6, 6]
    assert sorted(query("ra > 0")["ra"]) == table["ra"].tolist()
    table["SOURCE_ID"] = 7
    with pytest.raises(DownloadError, match="the same source_id"):
        query()


def test_no_row_is_an_answer(stars):
    assert len(query("ra > 400")) == 0


@pytest.mark.parametrize(
    ("fault", "why"),
    [
        (TAP_ERROR, r"failed \(Maximum execution time reached\)"),
        (TAP_ERROR[:90], "not a whole VOTable"),
        (b"<html>Maintenance</html>", "not a whole VOTable"),
        (400, "400"),
    ],
)
def test_a_broken_query_goes_on_from_its_last_page(services, stars, fault, why):
    services.script = [None, 503, None, fault]
    with pytest.raises(DownloadError, match=why):
        query()
    assert_same(query(), stars)
    assert len(services.requests) == 5


def test_a_service_that_repeats_its_first_page_is_not_asked_for_ever(services, stars):
    first = {"REQUEST": "doQuery", "LANG": "ADQL", "MAXREC": 4}
    first["QUERY"] = "SELECT TOP 4 * FROM gaiadr3.gaia_source ORDER BY source_id"
    services.script = [services.query(first)] * 9
    with pytest.raises(DownloadError, match="not in the order"):
        query()
