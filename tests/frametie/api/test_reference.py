"""Curation, datasets and reference data, as a notebook uses them."""

import json

import pytest

from frametie import FrametieError
from frametie.api.rows import rows_of
from tests.samples import obs80


def test_a_dry_run_stores_nothing_and_an_act_is_in_the_history(archive, write):
    archive.load(write("a.obs80", obs80(), obs80("00002")))
    trial = archive.curate.withdraw(reason="a star", bodies=2, dry_run=True)
    assert (trial.observations, trial.as_object()["id"], archive.curate.history()) == (1, None, [])
    act = archive.curate.withdraw(reason="a star", bodies=2)
    assert archive.curate.history(bodies="Pallas") == [act]
    review = archive.curate.review(bodies=2)
    assert (review.current, review.written) == (0, obs80("00002"))
    with pytest.raises(FrametieError, match="did you mean"):
        archive.curate.withdraw(reason="a star", bodys=1)


def test_results_are_short_as_text_and_escaped_as_html(archive):
    results = [
        archive.datasets.save("large", "<b>large</b>", bodies=[1, 2, 4]),
        archive.published.get("folkner1994"),
        archive.ephemerides.get("de440"),
        archive.ephemerides.tie("de200", "de440", since=1990, until=1991),
        archive.fetch(3, only="orbits"),
    ]
    for result in results:
        assert len(repr(result)) < 80
        assert "<b>large" not in result._repr_html_()
        assert json.loads(json.dumps(result.as_object(), default=str))


def test_a_station_that_moves_has_no_place(archive):
    (wise,) = rows_of(archive.stations.list("C51"))
    assert (wise["name"], wise["rho_cos_phi"]) == ("WISE", None)
    assert len(archive.stations.list("no such place")) == 0
