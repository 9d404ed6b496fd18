import pytest

from archive.base.selection import Query
from archive.curation.curator import Curator
from archive.export.observations import FORMATS
from archive.ingest.loading import ingest_file
from archive.query.datasets import get_dataset
from archive.query.overview import overview
from frametie.charts import coverage
from frametie.charts.files import as_svg
from tests.dashboard.pages import failed, fill, press, text_of
from tests.samples import obs80


@pytest.fixture
def small(db, write):
    lines = [obs80(), obs80(date="1990 01 02.50000", station="084"), obs80("00002")]
    with db.engine.begin() as connection:
        ingest_file(connection, write("a.obs80", *lines))
    return db


def totals(app):
    return {each.label: each.value for each in app.metric}


def test_an_empty_archive_offers_the_demo(page, db):
    assert [each.label for each in page("archive", db).button] == ["Run the demo"]


def test_filters_come_from_the_address_and_go_back_to_it(page, small):
    app = page("archive", small, bodies="Ceres", table="Rows")
    assert totals(app) == {
        "Observations": "2",
        "Bodies": "1",
        "Stations": "2",
        "Years": "1975–1990",
    }
    assert list(app.dataframe[0].value["line"]) == [1, 2]

    fill(app, {"Bodies": "", "Until": "1980", "Cone (deg)": "77.6 21.5 1"}).run()
    assert totals(app)["Bodies"] == "2"
    assert set(app.query_params) == {"until", "cone", "table"}


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ({"since": "yesterday"}, "not a date"),
        ({"cone": "1 2"}, "takes 3 numbers"),
        ({"datasets": "gone"}, "no dataset 'gone'"),
        ({"techniques": "dowsing"}, "dowsing"),
        ({"ids": ","}, "ids"),
    ],
)
def test_a_bad_filter_is_refused_and_not_dropped(page, small, address, cause):
    app = page("archive", small, **address)
    assert failed(app)
    assert cause in text_of(app)


def test_counts_follow_what_others_do_meanwhile(page, small):
    app = page("archive", small)
    with small.engine.begin() as connection:
        Curator(connection, "a flaw").withdraw(Query(bodies=2))
    assert totals(app.run())["Observations"] == "2"


def test_a_selection_is_saved(page, small):
    app = page("archive", small, stations="089")
    press(fill(app, {"Dataset name": "Nikolaev"}), "Save as a dataset")
    assert "nikolaev@1" in text_of(app)
    with small.engine.connect() as connection:
        assert get_dataset(connection, "nikolaev").selection.given() == {"stations": ["089"]}


def test_every_format_is_exported_but_only_on_a_click(page, small):
    def downloads(app):
        return [each.proto.label for each in app.get("download_button")]

    app = page("archive", small)
    assert "Download 3 observations" not in downloads(app)
    for format in FORMATS:
        assert "Download 3 observations" in downloads(
            press(fill(app, {"Format": format}), "Export")
        )


def test_charts_label_simulated_observations(small):
    with small.engine.connect() as connection:
        found = overview(connection, Query())
    found.simulated = 1
    for chart in (coverage.sky_map, coverage.timeline):
        assert "partly simulated" in as_svg(chart(found))
