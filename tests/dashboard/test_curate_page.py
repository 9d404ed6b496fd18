import pytest

from archive.base.selection import Query
from archive.catalogues.importing import import_catalogue
from archive.catalogues.readers.mapping import StarMapping
from archive.ingest.loading import ingest_file
from archive.plates.layout import in_tangent_plane
from archive.plates.sheets.template import write_template
from archive.query.overview import first_rows
from dashboard.columns import PLATE_COLUMNS
from dashboard.uploads import safe_name
from tests.dashboard.pages import failed, fill, press, tables_of, text_of
from tests.samples import obs80


def upload(app, name, *lines):
    app.main.file_uploader[0].upload(name, "\n".join(lines).encode())
    return app.run()


def rows(db):
    with db.engine.connect() as connection:
        return first_rows(connection, Query(simulated="include"), 99)


def test_problems_are_shown_before_anything_is_stored(page, db):
    app = upload(page("curate", db), "*night*.obs80", obs80(), obs80(ra="25 00 00.000"))
    assert "*night*.obs80: 1 observation from 2 lines" in text_of(app)
    assert list(app.dataframe[0].value["line"]) == [2]
    assert app.button[0].disabled

    press(app, "Check against known orbits")
    assert "1 of 1 observations" in text_of(app)
    assert not rows(db)

    app.checkbox[0].check().run()
    assert not failed(press(app, "Ingest"))
    assert [(row["source"], row["line"]) for row in rows(db)] == [("*night*.obs80", 1)]


def test_a_doubt_is_settled_in_the_sidebar_and_the_reading_is_shown(page, db):
    lines = "Object,Date,UT start,RA (sky?),Dec,Type", "Cerse,1975-03-04,21:00,05 10,+21 30,comet"
    app = upload(page("curate", db), "own.csv", *lines)
    assert "--duration-s" in text_of(app)
    told = {"Duration (s)": "600", "Column": "ra='RA (sky?)'", "Ignore": "Type", "Station": "089"}
    fill(app, told).run()
    account = dict(tables_of(app)[0].to_numpy())
    assert "which lasts 600 s" in account["instant"]
    assert "21:05:46" in account["first row, as stored"]
    assert "nearest name is that of (1) Ceres" in text_of(app)


def test_a_table_is_read_with_its_mapping_and_options(page, db):
    app = upload(page("curate", db), "own.csv", "date,a,b", "1975-03-04.875,05 10 20.3,+21 30 40")
    assert text_of(app).startswith("own.csv is in no format")

    app.sidebar.file_uploader[0].upload("own.toml", b'[columns]\nra = "a"\ndec = "b"')
    fill(app, {"Time scale": "UT", "Frame": "ICRS", "Station": "089", "Body": "2"}).run()
    press(app, "Ingest")
    assert [(row["body"], row["station"]) for row in rows(db)] == [("2", "089")]


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("Николаев 1961.csv", "Николаев 1961.csv"),
        ("../../a.csv", "a.csv"),
        ("C:\\plates\\a\0.csv", "a.csv"),
        ("..", "upload"),
        ("я" * 300 + ".csv", "я" * 125 + ".csv"),
    ],
)
def test_an_upload_keeps_its_name_but_no_path(sent, kept):
    assert safe_name(sent) == kept


def test_a_sheet_is_loaded_viewed_and_reduced_twice(page, db, tmp_path):
    sheet, stars, mapping = write_template(tmp_path, example=True)
    with db.engine.begin() as connection:
        import_catalogue(connection, "example-stars", [stars], StarMapping.from_toml(mapping))
    app = upload(page("curate", db, task="sheets"), sheet.name, sheet.read_text())
    assert "simulated plates: 3 new" in text_of(app)
    press(app, "Ingest")

    app = page("curate", db, plate="simulated-example/102")
    assert "SIMULATED: simulated-example/102" in text_of(app)
    assert "not reduced yet" in text_of(app)
    press(app, "Reduce")
    press(fill(app, {"Plate constants": "6"}), "Reduce")
    assert not failed(app)
    assert list(app.dataframe[-1].value["method"]) == ["tilt", "6"]
    assert set(app.dataframe[-1].value["body"]) == {"(4) Vesta"}
    for table in app.dataframe:  # no column goes by its name in the code
        assert {key for key in table.value if "_" in key} <= set(PLATE_COLUMNS)
    assert [row["body"] for row in rows(db)] == ["4"]
    assert "no plate 'a/1'" in text_of(page("curate", db, plate="a/1"))


def test_the_tangent_plane_has_xi_to_the_east_across_0h():
    star = {"ra_deg": 0.4, "dec_deg": 0.0}
    reduction = {"tangent_ra_deg": 359.9, "tangent_dec_deg": 0, "stars": [star], "positions": []}
    (image,) = in_tangent_plane(reduction)
    assert (image["xi_arcmin"], image["eta_arcmin"]) == pytest.approx((30, 0), abs=0.001)


def test_an_observation_is_flagged_corrected_withdrawn_and_restored(page, db, write):
    with db.engine.begin() as connection:
        ingest_file(connection, write("a.obs80", obs80(), obs80("00002")))
    before = rows(db)[1]
    app = page("curate", db, observation=str(before["id"]))
    assert app.code[0].value == obs80("00002")
    assert "blank" in text_of(press(fill(app, {"Flag": "faint"}), "Flag"))

    def act(action, **typed):
        app.radio[0].set_value(action).run()
        return press(fill(app, {"Reason": "**seen**", "Author": "Ann", **typed}), action.title())

    act("flag")
    act("correct", **{"Shift Dec (″)": "36"})
    assert failed(press(app, "Correct"))  # a second click must not shift it again
    act("withdraw")
    assert len(rows(db)) == 1
    act("restore")
    assert rows(db)[1]["dec_deg"] == pytest.approx(before["dec_deg"] + 0.01)
    history = app.dataframe[-1].value
    assert list(history["what"]) == [
        *("restore", "withdraw", "correct shift_dec_arcsec=36.0", "flag faint")
    ]
    assert set(history["author"] + history["reason"]) == {"Ann**seen**"}


def test_a_selection_is_curated_but_never_the_whole_archive(page, db, write):
    with db.engine.begin() as connection:
        ingest_file(connection, write("a.obs80", obs80(), obs80("00002"), obs80("00004")))
    assert not page("curate", db, task="observation").button
    app = page("curate", db, task="observation", bodies="1, 4")
    press(fill(app, {"Flag": "moon", "Reason": "near the Moon"}), "Flag")
    assert [row["flags"] for row in rows(db)] == ["moon", None, "moon"]
