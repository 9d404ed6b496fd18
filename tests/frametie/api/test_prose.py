"""Selections and models as a paragraph of methods words them."""

import pytest

from archive.base.selection import Selection
from frametie import Spec
from frametie.api.journal.prose import in_words

NDAC, CERES = {"consortia": ["NDAC"]}, {"bodies": [1]}


@pytest.mark.parametrize(
    ("conditions", "words"),
    [
        ({}, "of any kind"),
        (
            {"bodies": [1, 433], "since": 1961, "until": 1995, "stations": ["089"]},
            "of (1) Ceres or (433), made from 1961 to 1995, from station 089",
        ),
        (NDAC | {"exclude": [CERES]}, "reduced by NDAC (except those of (1) Ceres)"),
        (
            {"any_of": [NDAC, CERES], "exclude": [{"flags": ["bad"]}]},
            "in any of these groups: [1] those reduced by NDAC; [2] those of (1) Ceres; "
            "leaving out of every group those flagged as bad",
        ),
        ({"box": {"dec_deg": [0, 10]}}, "with box = { dec_deg = [0.0, 10.0] }"),
    ],
)
def test_a_selection_in_words(conditions, words):
    assert in_words(Selection(**conditions), {"1": "Ceres"}) == words


def test_the_methods_describe_what_applied_and_nothing_else(archive):
    ground, nobody = {"stations": ["089"]}, {"stations": ["G96"]}
    spec = Spec("simulated/demo").edited(
        {
            "weights": [{"weight": 0.5, "where": ground}, {"weight": 0.25, "where": nobody}],
            "dynamics.planetary_bending": True,
        }
    )
    run = archive.solve(spec)
    paragraph, count = archive.methods(run), dict(run.applied)["weight 0.5"]
    assert f"of the {count:,} observations from station 089 were multiplied by 0.5." in paragraph
    assert "Jupiter and Saturn" in paragraph
    assert "G96" not in paragraph
    assert "planetary_bending" not in paragraph
    assert sum(archive.report(run).kinds.values()) == run.observations
