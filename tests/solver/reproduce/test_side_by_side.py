"""A paper's numbers beside ours, as the terminal, the page and the dashboard write them."""

import datetime

import lxml.html
import pytest

from archive.base.units import Quantity
from solver.reproduce import inertial
from solver.reproduce.papers import PAPERS, Reproduction
from solver.reproduce.report import Row, Section
from solver.reproduce.tables import FILES, side_by_side, summary
from solver.runs.products.digits import packaged_values

ROWS = [
    Row("", "delta_l", Quantity(39, 48, "mas"), Quantity(80.8, 83, "mas"), "part", "a@1", 91.5),
    Row("", "delta_d", Quantity(-20.1, 3.5, "mas"), Quantity(63.4, 7.1, "mas"), "part"),
    Row("", "k_4", Quantity(1.25, 0.45, ""), Quantity(1.1, 0.52, ""), "part"),
    Row("(3)", "σ₀", Quantity(15.0, None, "mas"), None, "missing"),
    Row("", "k_lommel_seeliger", Quantity(1.0, None, ""), Quantity(1.06, 0.1, ""), "paper's"),
]


def test_symbols_names_and_the_papers_own_digits():
    table = side_by_side("batrakov", ROWS)
    columns = dict(zip(table.heading, zip(*table.rows, strict=True), strict=True))
    assert columns["quantity"] == ("ΔL", "ΔD", "k (Vesta)", "σ₀", "k, Lommel–Seeliger")
    assert columns["published"] == ("39 ± 48", "-20.1 ± 3.5", "1.25 ± 0.45", "15.0", "1.0")
    assert columns["case"][3] == "(3) Juno"
    assert columns["jackknife"][0] == "91.50"
    assert table.marked == [1]
    assert "case" not in side_by_side("batrakov", ROWS[:2]).heading


@pytest.mark.parametrize("paper", PAPERS)
def test_every_paper_has_its_digits(paper):
    assert packaged_values(*FILES[paper])


def test_the_summary_counts_each_row_once():
    made = Reproduction("batrakov", [Section("A", ROWS)] * 2, datetime.datetime(2000, 1, 1))
    assert summary([made]).rows[0][:4] == ["batrakov", "6", "2", "2"]


def test_a_run_made_on_the_way_is_not_taken_for_the_users_own(archive, monkeypatch):
    own, on_the_way = (archive.solve("simulated/demo") for _ in range(2))
    made = [Section("Table 1", ROWS, other_runs=[on_the_way.label])]
    monkeypatch.setattr(inertial, "sections", lambda *_: made)
    archive.reproduce("inertial")
    assert archive.run().label == own.label


def test_the_command_and_its_page_lead_with_the_summary(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(inertial, "sections", lambda *_: [Section("Table 1", ROWS)])
    page = tmp_path / "page.html"
    command = ["reproduce", "inertial", "--output", page]

    lines = cli(*command).out.splitlines()
    assert lines[0].split()[:4] == ["paper", "agree", "disagree", "missing"]
    assert lines[2].split()[:4] == ["inertial", "3", "1", "1"]
    assert [line.split()[0] for line in lines if line.endswith("part      disagrees")] == ["ΔD"]

    tables = lxml.html.fromstring(page.read_bytes()).findall(".//table")
    assert [cell.text_content() for cell in tables[0][1]][:4] == ["inertial", "3", "1", "1"]
    assert [row[1].text for row in tables[-1].find_class("disagrees")] == ["ΔD"]

    (paper,) = cli(*command, "--json")["papers"]
    assert paper["summary"] == {"agree": 3, "disagree": 1, "missing": 1}
