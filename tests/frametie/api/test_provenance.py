"""From an observation to its plate."""

from sqlalchemy import select

from archive.catalogues.storing import store_catalogue
from archive.schema.observations import observation
from tests.plate_sheets import catalogue_of, rows_of, write_sheet
from tests.plates import JD_TT, simulate


def test_a_reduced_position_leads_to_its_plate_and_its_line(cli, db, archive, connection, tmp_path):
    plate = simulate(120.0, 20.0, JD_TT)
    with db.engine.begin() as writing:
        store_catalogue(writing, "True", catalogue_of([plate]))
    sheet = write_sheet(tmp_path / "plates.csv", rows_of(plate, 17, archive="simulated"))
    cli("plates", "add", sheet)
    cli("plates", "reduce", "--catalogue", "True")
    found = archive.provenance(connection.scalars(select(observation.c.id)).one())
    assert (found.plate, found.text) == ("simulated/17", sheet.read_text().splitlines()[-1])
