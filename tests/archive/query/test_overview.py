import datetime

import numpy as np
import pytest

from archive.base.selection import Query
from archive.curation.curator import Curator
from archive.export.observations import observations_table
from archive.ingest.loading import ingest_file
from archive.query.overview import DEC_CELLS, RA_CELLS, first_rows, observed_files, overview
from tests.samples import obs80


def test_counts_are_of_current_observations_each_once(connection, write):
    lines = [
        obs80(ra="00 00 00.000", dec="-90 00 00.00"),
        obs80(date="1975 03 31.50000", ra="23 59 59.999", dec="+90 00 00.00", station="084"),
        obs80("00002", "1980 01 01.50000", "06 05 00.000", "+31 00 00.00", note="P"),
        obs80("00004"),
    ]
    ingest_file(connection, write("a.obs80", *lines))
    ingest_file(connection, write("copy.obs80", lines[0]))
    Curator(connection, "a flaw").withdraw(Query(bodies=4))

    found = overview(connection, Query())
    assert (found.observations, found.simulated) == (3, 0)
    assert found.bodies == {("1", "Ceres"): 2, ("2", "Pallas"): 1}
    assert {code: n for (code, _), n in found.stations.items()} == {"089": 2, "084": 1}
    assert found.months == {
        (datetime.datetime(1975, 3, 1), "ccd"): 2,
        (datetime.datetime(1980, 1, 1), "photographic"): 1,
    }
    assert found.sky == {(0, 0): 1, (143, 47): 1, (36, 36): 1}
    assert observed_files(connection) == ["a.obs80", "copy.obs80"]
    assert [row["line"] for row in first_rows(connection, Query(sources="a.obs80"), 2)] == [1, 2]
    (withdrawn,) = first_rows(connection, Query(bodies=4, all=True), 9)
    assert withdrawn["retired"] == "withdrawn"


@pytest.mark.any_edition
def test_the_sky_is_numpys_histogram(real):
    with real.engine.connect() as connection:
        query = Query(stations="248")
        found, table = overview(connection, query), observations_table(connection, query)
    expected, _, _ = np.histogram2d(
        np.array(table["ra_deg"]),
        np.sin(np.radians(np.array(table["dec_deg"]))),
        [RA_CELLS, DEC_CELLS],
        [[0, 360], [-1, 1]],
    )
    assert found.sky
    assert found.sky == {cell: n for cell, n in np.ndenumerate(expected) if n}
