"""Loading, checking and exporting from Python."""

import io
import re

import pytest

from frametie import FrametieError
from tests.samples import obs80


@pytest.fixture
def one_bad_line(write):
    return write("night.obs", obs80(), obs80(date="1975 13 04.87500"), obs80(body="00004"))


def test_load_reports_what_ingest_only_counts(archive, one_bad_line):
    with pytest.raises(FrametieError, match="line 2"):
        archive.ingest(one_bad_line)
    trial = archive.load(one_bad_line, dry_run=True)
    assert (trial.observations, [each.line for each in trial.problems]) == (2, [2])
    assert archive.sources.names() == []

    before = archive.fingerprint()
    loaded = archive.load(one_bad_line, keep_bad=True)
    assert archive.fingerprint() != before
    assert (archive.count(), archive.ingest(one_bad_line)) == (2, 0)
    assert archive.sources.get("night.obs").problems == loaded.problems
    assert archive.sources.lines("night.obs", 3) == [obs80(body="00004")]
    for result in (loaded, archive.overview(), archive.export(io.BytesIO(), "csv")):
        assert len(repr(result)) < 120
        assert "2 observations" in result._repr_html_()


def test_check_goes_on_past_a_bad_line(archive, cli, one_bad_line, write):
    checked = archive.check(one_bad_line)
    assert checked.observations == 2
    assert checked.warnings == ["Not checked, as they cannot be read: night.obs, line 2."]
    assert cli("check", one_bad_line, "--json") | {"findings": []} == checked.as_object() | {
        "findings": []
    }
    with pytest.raises(FrametieError, match="line 1"):
        archive.check(write("bad.obs", obs80(date="1975 13 04.87500")), format="obs80")


@pytest.mark.parametrize("method", ["ingest", "load", "check"])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timescale": "UT"}, "did you mean `time_scale`?"),
        ({"frame": 2000}, "`frame` must be text"),
        ({"mapping": {}}, "`mapping` must be a path"),
    ],
)
def test_a_wrong_option_is_refused(archive, method, options, message):
    with pytest.raises(FrametieError, match=re.escape(message)):
        getattr(archive, method)("any.csv", **options)
