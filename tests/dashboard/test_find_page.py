"""From an uploaded logbook to the minor planets on its plates. The logbook is invented."""

import gzip

import numpy as np
import pytest

from frametie import charts
from frametie.api.plates.finding import remarks_on
from frametie.api.rows import rows_of
from tests.archive.reference.test_orbits import MPCORB
from tests.dashboard.pages import failed, press, tables_of, text_of
from tests.dashboard.test_curate_page import upload

LOGBOOK = (
    "No.,Night,Begin,Exp (min),RA,Dec,Sky",
    "101,1970-02-04/05,25:10,10,09 40,+21 10,clear",
    "102,1970-02-05/06,15:10,10,09 40,+21 10,",
    "103,1970-02-30,21:10,10,09 40,+21 10,",
)
VALUES = {"archive": "mine", "station": "089", "clock": "UT+3", "width_deg": 8}


def test_a_logbook_is_read_with_options_and_searched(page, db):
    app = upload(page("curate", db, task="sheets"), "log.csv", *LOGBOOK)
    assert "--column plate=" in text_of(app)
    app.text_area[0].set_value("\n".join(f"{key} = {value}" for key, value in VALUES.items()))
    app.text_area[1].set_value("plate=No.").run()
    assert "The Sun is up in the middle of mine/102" in text_of(app)
    assert list(app.dataframe[0].value["line"]) == [4]
    assert ["'Exp (min)'", "duration_s (min)"] in tables_of(app)[0].to_numpy().tolist()
    assert app.button[0].disabled
    app.checkbox[0].check().run()
    assert "2 new" in text_of(press(app, "Ingest"))

    app = page("curate", db, task="find", find_bodies="Vesta")
    assert not app.dataframe
    assert "Stored 2 sightings on 2 exposures" in text_of(press(app, "Find"))
    assert not failed(app)
    assert set(app.dataframe[0].value["label"]) == {"(4) Vesta"}
    assert len(page("curate", db, task="find", find_plates="mine/101").dataframe[0].value) == 1
    assert "It is not measured yet" in text_of(press(app, "View this plate"))
    assert not failed(app)


def test_the_button_gets_mpcorb(page, db, archive, services):
    services.mpcorb = gzip.compress(f"{MPCORB}\n".encode())
    app = press(page("curate", db, task="find"), "Get all known orbits (MPCORB)")
    assert "MPCORB: 1 orbit." in text_of(app)
    assert archive.starting_orbits.get("Invented")["source"][0] == "MPCORB.DAT.gz"


def test_the_chart_s_outline_is_the_field_that_was_searched(archive, write):
    turned = VALUES | {"height_deg": 3, "rotation_deg": 30}
    archive.plates.add(write("log.csv", *LOGBOOK[:2]), values=turned, columns={"plate": "No."})
    found = archive.plates.find(margin_arcmin=120).best
    outline, dots, _ = charts.finding_chart(archive.plates.get("mine/101"), found).layer
    corners, points = (each.data[["xi", "eta"]].to_numpy() @ [1, 1j] for each in (outline, dots))
    along = np.diff(corners) / np.abs(np.diff(corners))
    inside_by = ((points[:, None] - corners[:-1]) / along).imag.min(axis=1)
    assert found["edge_arcmin"].min() < 0 < found["edge_arcmin"].max()
    outside = ["outside the field" in remarks_on(row) for row in rows_of(found)]
    assert outside == list(found["edge_arcmin"] < 0)
    assert sorted(inside_by) == pytest.approx(sorted(found["edge_arcmin"]), abs=1.5)
