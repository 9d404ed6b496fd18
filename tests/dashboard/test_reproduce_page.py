"""The Reproduce page."""

import pytest

from solver.reproduce import inertial
from solver.reproduce.report import Section
from tests.dashboard.pages import failed, press


def test_a_simulated_paper_fetches_nothing(db, page, monkeypatch):
    monkeypatch.setattr("solver.runs.demo.load_papers_data", lambda *_: pytest.fail("fetched"))
    monkeypatch.setattr(inertial, "sections", lambda *_: [Section("Table 1", [])])
    app = press(page("reproduce", db, paper="inertial"), "Reproduce it")
    assert not failed(app)
    assert [each.value for each in app.subheader][1:] == ["Table 1"]
