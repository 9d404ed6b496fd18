import pytest

from frametie.charts import as_svg, error_ellipses, forest_plot, ties_in_time
from solver.runs.solve import solve
from solver.spec.definition import load_spec
from tests.dashboard.pages import failed, press, text_of


def test_an_empty_archive_offers_the_demo(page, db, monkeypatch):
    monkeypatch.delenv("FRAMETIE_DATA", raising=False)
    app = press(page("compare", db), "Run the demo")
    assert not failed(app)
    assert app.dataframe[1].value["tie"][0] == "simulated/demo@1 (simulated)"


def test_the_page_has_the_commands_numbers(page, real, cli):
    run = solve(real.engine, load_spec("batrakov/table8-4"))
    app = page("compare", real, runs=f"run:{run.id}", epoch="1988-10-01")
    printed = cli("compare", run.id, "--epoch", "1988-10-01", "--db", real.url).out
    assert not failed(app)
    for table in app.dataframe:
        assert all(cell in printed for cell in table.value.iloc[0])


def test_other_frames_are_set_apart_until_they_are_carried(page, real):
    run = solve(real.engine, load_spec("batrakov/table6-1", "de440"))
    apart, carried = (
        page("compare", real, runs=f"run:{run.id}", carry=to) for to in ("no", "de200")
    )
    assert "ICRS − DE440 are drawn apart" in text_of(apart)
    assert apart.dataframe[0].value["eps_x"][0] == ""
    assert "drawn apart" not in text_of(carried)
    assert carried.dataframe[0].value["eps_x"][0].endswith("σ")


def test_table_2_in_the_classical_angles(page, db):
    app = press(page("compare", db), "Beside Table 2 (FK5)")
    assert not failed(app)
    assert (
        app.dataframe[1].value.set_index("tie")["delta_a"]["Kolesnik 1995, Sun"] == "90.00 ± 10.00"
    )


def test_a_bad_address_is_a_message(page, db):
    app = page("compare", db, epoch="soon", runs="run:99")
    assert not app.exception
    assert "'SOON' is not an epoch" in text_of(app)


def test_the_reproduce_page(page, db, monkeypatch):
    monkeypatch.delenv("FRAMETIE_DATA", raising=False)
    app = press(page("reproduce", db), "Reproduce it")
    assert not failed(app)
    assert set(app.dataframe[0].value["data"]) == {"missing"}


@pytest.mark.parametrize("draw", [forest_plot, ties_in_time, error_ellipses])
def test_charts_download_with_their_units(archive, draw):
    svg = as_svg(draw(archive.compare()))
    assert " (mas)" in svg
    assert "Folkner 1994" in svg
