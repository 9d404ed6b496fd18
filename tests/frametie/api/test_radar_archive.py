"""Radar is matched, curated, queried and exported like any observation."""

from importlib.resources import files

import pytest
from lxml import etree

from archive.base.errors import FrametieError
from archive.base.record import Record, Skipped
from archive.export.observations import FORMATS
from archive.formats import registry
from archive.ingest.source_reports import SKIPPED_RADAR
from frametie import Archive
from tests.radar import PAIR, RWO, jpl_reply
from tests.samples import obs80

MEASURED = (
    *("kind", "station", "transmitter", "tt", "bounce", "frequency_mhz"),
    *("delay_us", "rms_delay_us", "doppler_hz", "rms_doppler_hz"),
)


def echoes(archive):
    rows = archive.observation_rows(techniques=["radar"])
    return sorted([row[name] for name in MEASURED] for row in rows)


@pytest.fixture
def mixed(archive, write):
    archive.load(write("mixed.obs", obs80(), *PAIR))
    return archive


def test_one_echo_in_three_formats_counts_once_and_keeps_its_frequency(archive, write):
    assert archive.load(write("a.rwo", *(" 433      " + line for line in RWO))).duplicates == 0
    assert archive.load(write("b.obs", *PAIR)).duplicates == 2
    assert archive.load(write("c.json", jpl_reply())).duplicates == 2
    assert list(archive.observations()["frequency_mhz"]) == [8560, 8560]
    another = jpl_reply().replace("1.7935685012e8", "1.7935686012e8")  # by four of its errors
    assert archive.load(write("d.json", another)).duplicates == 1


def test_it_has_its_own_units_and_no_place_on_the_sky(mixed, cli):
    table = mixed.observations(kinds=["delay"])
    assert (table["delay_us"].unit, table["ra_deg"].mask.all()) == ("us", True)
    assert mixed.count(cone={"ra_deg": 0, "dec_deg": 0, "radius_deg": 180}) == 1
    overview = mixed.overview()
    assert (overview.techniques["radar"], overview.sky.total()) == (2, 1)
    assert "179356850.12 µs" in cli("observations").out
    assert cli("db", "check", "--json") == {"faults": []}


@pytest.mark.parametrize("format", FORMATS)
def test_an_export_loads_as_the_same_echoes(mixed, new_database, tmp_path, format):
    assert mixed.export(tmp_path / "out", format).written == 3
    if format == "ades-xml":
        schema = etree.XMLSchema(file=str(files("ades") / "data/xsd/general.xsd"))
        schema.assertValid(etree.parse(tmp_path / "out"))
    with Archive(new_database().url) as other:
        assert other.load(tmp_path / "out").observations == 3
        assert echoes(other) == echoes(mixed)


def test_a_curator_corrects_its_time_and_value_but_not_its_place(mixed, cli):
    cli("curate", "correct", "shift_time_s=60", "--station", 253, "--reason", "a clock")
    cli("curate", "correct", "delay_us=179356851", "--kind", "delay", "--reason", "misread")
    (delay,) = mixed.observation_rows(kinds=["delay"])
    assert (delay["obs_time"], delay["delay_us"]) == ("2012-01-27T06:32:00", 179356851)
    for change, kind in (("shift_ra_arcsec=1", "delay"), ("rms_delay_us=1", "doppler")):
        refusal = cli("curate", "correct", change, "--kind", kind, "--reason", "no", status=1)
        assert f"of the kind {kind}, has no" in refusal.err


def test_a_transmitter_that_the_archive_lacks_is_refused(archive, write):
    with pytest.raises(FrametieError, match="no station '258' with a fixed place"):
        archive.load(write("a.obs", *(line.replace("252", "258") for line in PAIR)))


def test_lines_that_were_once_only_counted_are_taken_up(archive, cli, write, monkeypatch):
    def as_revision_0006_read(*arguments, read=registry.read_in_bulk):
        format, reading = read(*arguments)
        return format, (
            item
            if isinstance(item, Record) and item.kind == "position"
            else Skipped(SKIPPED_RADAR, item.lines)
            for item in reading
        )

    path = write("old.obs", *PAIR, obs80(), PAIR[0])
    with monkeypatch.context() as patch:
        patch.setattr(registry, "read_in_bulk", as_revision_0006_read)
        source = archive.load(path).source_id
    assert "--retry` loads its radar lines" in archive.load(path).summary
    assert [archive.sources.retry(source) for _ in range(2)] == [2, 0]
    counts = cli("sources", source, "--json")["counts"]
    assert {what: n["lines"] for what, n in counts.items()} == {"observations": 3, "bad": 1}
    assert cli("db", "check", "--json") == {"faults": []}


def test_the_real_files(archive, data):
    def load(name):
        loaded = archive.load(data / "near_earth" / name)
        return archive.count(techniques=["radar"], sources=[loaded.source_id]), loaded.duplicates

    assert load("eros.v3.rwo.gz")[0] == 6
    assert load("eros.radar.json") == (6, 6)
    counts = {"bennu.radar.tsv": 29, "apophis.radar.json": 46, "apophis.radar.2021.tsv": 4}
    for name, count in (counts | {"icarus.obs80": 11}).items():
        assert load(name)[0] == count
    first = archive.observation_rows(1, bodies=[1566], kinds=["doppler"])[0]
    assert [first[name] for name in ("doppler_hz", "transmitter", "bounce")] == [
        115417.1,
        "252",
        "surface",
    ]
