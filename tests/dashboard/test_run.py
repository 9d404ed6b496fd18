"""The Run page, the summaries behind it, and `frametie runs diff`."""

import json

import pandas as pd
import pytest
from sqlalchemy import select, text

from archive.ingest.loading import ingest_file
from archive.schema.observations import observation
from archive.schema.summaries import residual_summary
from dashboard.views.run import SECTIONS
from dashboard.views.run_residuals import AGAINST
from frametie import charts
from solver.results import residual_tables as tables
from solver.runs.solve import solve
from solver.runs.store import summaries
from solver.spec.definition import Spec
from tests.dashboard.pages import failed, text_of

SPACE = {"instrument": "hipparcos", "bodies": [1, 2, 4, 6], "since": 1990, "until": 1992}
GROUND = {**SPACE, "instrument": "ground", "station": "089", "bodies": [1, 4]}
SPEC = {
    "name": "**bold**",
    "campaign": {"series": [SPACE | {"cadence_days": 0.1}, GROUND]},
    "dynamics": {"asteroids": []},
    "noise": {"errors": "supplied"},
    "phase": {"others": 0.7},
    "rejection": {"sigmas": 2.5},
}


@pytest.fixture(scope="module")
def solved(new_database):
    """Two simulated runs: the first with stored summaries, the second with part of the data."""
    database, spec = new_database(), Spec.from_mapping(SPEC, "the test")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(summaries, "FEW_EQUATIONS", 150)
        first = solve(database.engine, spec)
    fewer = first.spec.dataset.replace(bodies=[1, 2, 4], until="1991")
    second = solve(database.engine, spec.replace(name="fewer", campaign=None, dataset=fewer))
    return database, first, second


@pytest.fixture
def db(solved):
    return solved[0]


def drawn_charts(app):
    return [json.loads(each.proto.spec) for each in app.get("vega_lite_chart")]


@pytest.mark.parametrize(
    "address",
    [{"section": each} for each in SECTIONS]
    + [{"section": "residuals", "against": each, "unit": "sigma"} for each in AGAINST],
    ids=lambda address: "-".join(address.values()),
)
def test_each_section_draws_and_is_labelled_simulated(page, db, address):
    app = page("run", db, run="1", **address)
    assert not failed(app)
    assert "SIMULATED" in text_of(app)
    assert all("(simulated)" in each["title"]["text"] for each in drawn_charts(app))
    assert not any("bold" in each.value for each in [*app.markdown, *app.caption])


@pytest.mark.parametrize(("body", "code"), [(None, None), ("4", None), (None, "089"), ("1", "248")])
def test_statistics_are_postgresqls(page, solved, connection, body, code):
    database, run, _ = solved
    expected = connection.execute(
        text("""SELECT count(*), count(*) FILTER (WHERE rejected),
            sum(weight * residual_mas) FILTER (WHERE NOT rejected)
                / sum(weight) FILTER (WHERE NOT rejected),
            sqrt(avg(weight * residual_mas ^ 2) FILTER (WHERE NOT rejected)) / :sigma0
            FROM residual JOIN observation o ON o.id = observation_id WHERE run_id = 1
            AND designation LIKE :body AND station LIKE :code
            GROUP BY station, axis ORDER BY station, axis"""),
        {"sigma0": run.sigma0_mas, "body": body or "%", "code": code or "%"},
    ).all()
    filters = {"body": body or "all", "station": code or "all"}
    shown = page("run", database, run="1", section="statistics", **filters).dataframe[0].value
    rows = shown[["equations", "rejected", "mean_mas", "rms_sigma"]].to_numpy().tolist()
    assert rows == [pytest.approx(tuple(row), abs=1e-4) for row in expected]


def test_a_stored_summary_is_the_one_made_on_demand(solved, connection):
    run = solved[1]
    assert set(connection.scalars(select(residual_summary.c.station))) == {"", "248"}
    stored = summaries.summarise(connection, run)
    connection.execute(text("CREATE TEMPORARY TABLE residual_summary (LIKE residual_summary)"))
    made = summaries.summarise(connection, run)
    assert stored.equations == run.equations
    for table in (tables.points, tables.sky, lambda each: tables.trend(each, "before")):
        pd.testing.assert_frame_equal(table(stored), table(made), atol=1e-3)


def test_a_chart_downloads_as_svg(solved, archive):
    figure = charts.residual_plot(archive.residual_summary(solved[1]))
    assert "Along the scan (mas)" in charts.as_svg(figure)


def test_wrong_addresses_give_messages(page, db):
    assert "There is no run 99" in text_of(page("run", db, run="99"))
    assert "no such residuals" in text_of(
        page("run", db, section="histogram", body="2", station="089")
    )
    for given in ("x", "9" * 30):
        app = page("run", db, section="residuals", observation=given)
        assert f"There is no observation {given}." in text_of(app)


def test_an_observation_leads_to_its_line(page, new_database, data):
    database, path = new_database(), data / "ground/vesta.obs80"
    with database.engine.begin() as connection:
        ingest_file(connection, path)
        wanted = connection.scalar(select(observation.c.id).where(observation.c.line == 7))
    solve(database.engine, Spec.from_mapping(SPEC, "the test"))
    app = page("run", database, section="residuals", observation=str(wanted))
    assert app.code[0].value.strip() == path.read_text().splitlines()[6].strip()


def test_diff(cli, solved, connection):
    _, a, b = solved
    found = cli("runs", "diff", a.label, b.id, "--json")
    assert found["spec"]["dataset.bodies"] == {"a": None, "b": ["1", "2", "4"]}
    counts = connection.execute(
        text("""SELECT designation, sum(lost::int), 0, count(*) FILTER (WHERE NOT lost)
            FROM (SELECT *, designation = '6' OR tt >= '1992-01-01' AS lost FROM observation) o
            GROUP BY 1 ORDER BY 1""")
    )
    assert [tuple(each.values()) for each in found["data"]] == [(*row, False) for row in counts]
    change = b.parameters["eps_x"].value - a.parameters["eps_x"].value
    assert found["parameters"]["eps_x"]["change"] == pytest.approx(change)
    same = cli("runs", "diff", 1, 1).out
    assert "Data: no difference." in same
    assert "SIMULATED" in same
    assert "There is no run 9" in cli("runs", "diff", 1, 9, status=1).err
