import pytest

from frametie.charts import as_svg, error_ellipses, forest_plot, ties_in_time
from solver.runs.solve import solve
from solver.spec.definition import load_spec
from tests.dashboard.pages import failed, press, tables_of, text_of


def test_an_empty_archive_offers_the_demo(page, db, monkeypatch):
    monkeypatch.delenv("FRAMETIE_DATA", raising=False)
    app = press(page("compare", db), "Run the demo")
    assert not failed(app)
    assert tables_of(app)[0].iloc[0, 0] == "simulated/demo@1 (simulated)"


@pytest.mark.any_edition
def test_the_page_has_the_commands_numbers(page, real, cli):
    run = solve(real.engine, load_spec("batrakov/table8-4"))
    app = page("compare", real, runs=f"run:{run.id}")
    printed = cli("compare", run.id, "--db", real.url).out
    assert not failed(app)
    assert app.subheader[0].value == "Frame ties at 1988-10-01"
    assert app.text[0].value.startswith(f"{run.label} agrees with Folkner 1994 at 1988-10-01: χ²")
    assert app.text[0].value in " ".join(printed.split())
    values, tensions = tables_of(app)
    for cell in [*values.iloc[0], *tensions.iloc[0]]:
        assert all(line in printed for line in cell.splitlines())


@pytest.mark.any_edition
def test_another_ephemeris_is_carried_unless_the_user_says_no(page, real):
    run = solve(real.engine, load_spec("batrakov/table6-1", "de440"))
    apart, carried = (
        page("compare", real, runs=f"run:{run.id}", **address) for address in ({"carry": "no"}, {})
    )
    assert "ICRS − DE440 are drawn apart" in text_of(apart)
    assert tables_of(apart)[1]["ε_x"][0] == ""
    assert "carried from DE440 to DE200" in text_of(carried)
    assert tables_of(carried)[1]["ε_x"][0].endswith("σ")


def test_table_2_in_the_classical_angles(page, db):
    app = press(page("compare", db), "Beside Table 2 (FK5)")
    assert not failed(app)
    values = tables_of(app)[0]
    assert values.set_index(values.columns[0])["ΔA"]["Kolesnik 1995, Sun"] == "90 ± 10"


def test_a_label_holds_in_every_view(page, db):
    app = page("compare", db, view="For a journal")
    app.text_input(key="label published:folkner1994").set_value("VLBI & LLR").run()
    assert r"VLBI \& LLR & $-2 \pm 2$" in app.code[0].value
    for view in ("Rates", "In time", "Error ellipses", "Tables"):
        app.session_state["view"] = view
        assert not failed(app.run())
    assert "VLBI & LLR" in set(tables_of(app)[0].iloc[:, 0])


def test_a_bad_address_is_a_message(page, db):
    app = page("compare", db, epoch="soon", runs="run:99")
    assert not app.exception
    assert "'SOON' is not an epoch" in text_of(app)


def test_the_reproduce_page(page, db, monkeypatch):
    monkeypatch.delenv("FRAMETIE_DATA", raising=False)
    app = press(page("reproduce", db), "Reproduce it")
    assert not failed(app)
    assert set(tables_of(app)[2]["data"]) == {"missing"}
    assert tables_of(app)[0].loc[0, "disagree"] == "0"


@pytest.mark.parametrize("draw", [forest_plot, ties_in_time, error_ellipses])
def test_charts_download_with_their_units(archive, draw):
    svg = as_svg(draw(archive.compare()))
    assert " (mas)" in svg
    assert "Folkner 1994" in svg
