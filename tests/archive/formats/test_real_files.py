from collections import Counter

import numpy as np
import pytest
from astropy.coordinates import Angle

from archive.base.errors import Problem
from archive.base.record import Record
from archive.base.text import open_content
from archive.base.timescales import to_tt, tt_days
from archive.formats.registry import ReadOptions, read


def records_of(path):
    with open_content(path) as content:
        line_count = len(content.read().splitlines())
        format, reading = read(content, path.name, ReadOptions())
        items = list(reading)
    assert [item for item in items if isinstance(item, Problem)] == []
    assert sum(item.lines for item in items) == line_count
    return format, [item for item in items if isinstance(item, Record)]


def tt_seconds(records):
    times = zip(*((r.mjd, r.seconds, r.time_scale) for r in records), strict=True)
    return tt_days(to_tt(*times)) * 86400


@pytest.mark.parametrize(
    ("name", "expected_format", "count", "from_nikolaev"),
    [
        ("ground/ceres.obs80", "obs80", 7617, 211),
        ("ground/vesta.obs80", "obs80", 8341, 232),
        ("ground/eros.obs80", "obs80", 17020, None),
        ("ground/pallas.rwo", "rwo", 8907, 257),
        ("ground/ida.v1.rwo", "rwo", 1883, None),
        ("hipparcos/solar_ha.dat.gz", "solar_ha", 5609, None),
        ("hipparcos/solar_t.dat.gz", "solar_t", 291, None),
    ],
)
def test_every_line_is_accounted_for(data, name, expected_format, count, from_nikolaev):
    format, records = records_of(data / name)
    assert (format, len(records)) == (expected_format, count)
    if from_nikolaev:
        years = [int(record.obs_time[:4]) for record in records if record.station == "089"]
        assert sum(1961 <= year <= 1995 for year in years) == from_nikolaev


def test_the_annex_has_48_minor_planets(data):
    _, records = records_of(data / "hipparcos/solar_ha.dat.gz")
    minor = [record for record in records if record.designation.isdigit()]
    assert len({record.designation for record in minor}) == 48
    assert Counter(record.consortium for record in minor) == {"NDAC": 2837, "FAST": 2657}


def test_angles_agree_with_astropy(data):
    path = data / "ground/ceres.obs80"
    records, lines = records_of(path)[1][::10], path.read_text().splitlines()
    written = [lines[record.line - 1] for record in records]
    ra = Angle([line[32:44].strip() for line in written], "hourangle")
    dec = Angle([line[44:56].strip() for line in written], "deg")
    assert [record.ra_deg for record in records] == pytest.approx(ra.deg, abs=1e-11)
    assert [record.dec_deg for record in records] == pytest.approx(dec.deg, abs=1e-11)


@pytest.mark.parametrize("ground", ["ceres.obs80", "pallas.rwo", "vesta.obs80"])
@pytest.mark.parametrize(("annex", "technique"), [("solar_ha", "hipparcos"), ("solar_t", "tycho")])
def test_the_mpcs_copies_in_utc_match_the_annex_in_tt(data, ground, annex, technique):
    """Two publishers, formats and time scales. The MPC rounds to 0.0864 s and 15 mas."""
    copies = [r for r in records_of(data / "ground" / ground)[1] if r.technique == technique]
    _, originals = records_of(data / "hipparcos" / f"{annex}.dat.gz")
    originals = [r for r in originals if r.designation == copies[0].designation]
    for copy in copies:  # those of June 1992 are 1 s early, as if July's leap second had passed
        copy.seconds += copy.obs_time.startswith("1992 06")

    def differences(values):
        return abs(np.subtract.outer(values(copies), values(originals)))

    matches = differences(tt_seconds) < 0.06
    matches &= differences(lambda records: [r.ra_deg for r in records]) * 3.6e6 < 8
    matches &= differences(lambda records: [r.dec_deg for r in records]) * 3.6e6 < 6
    assert matches.any(axis=1).all()
