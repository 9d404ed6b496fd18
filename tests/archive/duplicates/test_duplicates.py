import io
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import pytest
from sqlalchemy import select

from archive.base.record import Record
from archive.base.selection import Query
from archive.curation.curator import Curator
from archive.curation.edits import Changes
from archive.duplicates import matching as duplicates
from archive.ingest.loading import ingest_file, ingest_reading
from archive.query.conditions import query_condition
from archive.reference.bodies import give_names, register
from archive.schema.observations import observation
from archive.schema.sources import source
from tests.samples import obs80

FINE = obs80(date="1975 03 04.875004", ra="05 10 20.346", dec="+21 30 40.56")
ROUNDED = obs80(date="1975 03 04.87500", ra="05 10 20.35", dec="+21 30 40.6")
CUT = obs80(date="1975 03 04.8750", ra="05 10 20.3", dec="+21 30 40")
RECORD = Record(1, "1", "089", "ccd", "", "TT", 50000, 0.0, 10.0, 20.0)


def fitted(connection, **query):
    rows = select(source.c.name, observation.c.line).join_from(observation, source)
    return sorted(connection.execute(rows.where(query_condition(connection, Query(**query)))))


def load(connection, name, *records, simulated=False):
    content = io.BytesIO(name.encode())
    return ingest_reading(connection, content, Path(name), "test", iter(records), None, simulated)


def test_the_finest_of_three_is_fitted_whatever_the_order(connection, write):
    for order in permutations([write("fine", FINE), write("rounded", ROUNDED), write("cut", CUT)]):
        assert [ingest_file(connection, path).duplicates for path in order] == [0, 1, 1]
        assert fitted(connection) == [("fine", 1)]
        assert fitted(connection, sources=["fine", "cut"]) == [("fine", 1)]
        assert fitted(connection, sources=["rounded", "cut"]) == [("rounded", 1)]
        connection.rollback()


def test_two_observations_at_one_instant_both_stay(connection, write):
    other = obs80(date="1975 03 04.875004", ra="05 10 20.312", dec="+21 30 40.11")
    assert ingest_file(connection, write("a", FINE, other)).duplicates == 0
    assert ingest_file(connection, write("b", CUT)).duplicates == 1
    assert fitted(connection) == [("a", 1), ("a", 2)]


def test_a_coarse_copy_does_not_tie_two_fine_observations_together(connection, write):
    other = obs80(date="1975 03 04.875004", ra="05 10 20.312", dec="+21 30 40.11")
    for name, line in (("cut", CUT), ("a", FINE), ("b", other)):
        ingest_file(connection, write(name, line))
    assert fitted(connection) == [("a", 1), ("b", 1)]


def test_a_repeated_line_is_fitted_once(connection, write):
    assert ingest_file(connection, write("a", ROUNDED, ROUNDED, ROUNDED, ROUNDED)).duplicates == 3
    assert fitted(connection) == [("a", 1)]
    ingest_file(connection, write("b", FINE))
    assert fitted(connection) == [("b", 1)]


@pytest.mark.parametrize(
    "change",
    [
        {"designation": "2"},
        {"station": "024"},
        {"seconds": 0.01},
        {"dec_deg": 20.000001},
        {"ra_deg": 10.000001},
        {"consortium": "FAST"},
        {"kind": "abscissa", "scan_angle_deg": 1.0},
    ],
)
def test_what_differs_is_no_duplicate(connection, change):
    first = replace(RECORD, consortium="NDAC")
    load(connection, "a", first)
    assert load(connection, "b", replace(first, **change)).duplicates == 0


def test_simulated_observations_never_match(connection):
    load(connection, "a", RECORD)
    assert load(connection, "b", RECORD, RECORD, simulated=True).duplicates == 0


def test_a_copy_rounded_across_zero_hours(connection):
    load(connection, "a", replace(RECORD, ra_deg=359.99999))
    assert load(connection, "b", replace(RECORD, ra_deg=0.0, prec_ra_mas=150.0)).duplicates == 1


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ({"prec_ra_mas": 150.0}, {"caveat": "withdrawn"}),
        ({"rms_ra_mas": 5.0}, {"mag": 9.0}),
        ({"caveat": "ambiguous", "prec_ra_mas": 150.0}, {}),
    ],
)
def test_preference(connection, better, worse):
    for first, second in ("ab", "ba"):
        load(connection, first, replace(RECORD, **better))
        load(connection, second, replace(RECORD, **worse))
        assert fitted(connection) == [(first, 1)]
        connection.rollback()


def test_designations_that_are_linked_later(connection, monkeypatch):
    monkeypatch.setattr(duplicates, "BATCH_ROWS", 1)
    for name in ("1999 AB", "119839", "Invented"):
        load(connection, name, replace(RECORD, designation=name))
    assert len(fitted(connection)) == 3
    register(connection, [("119839", "1999 AB")])
    assert len(fitted(connection)) == 2
    give_names(connection, {"119839": "Invented"})
    assert len(fitted(connection)) == 1


def test_a_late_copy_does_not_undo_a_correction(connection, write):
    ingest_file(connection, write("a", ROUNDED))
    for _ in range(2):
        Curator(connection, "clock").correct(Query(sources=["a"]), Changes(shift_time_s=3600))
    assert ingest_file(connection, write("b", FINE)).duplicates == 1
    assert fitted(connection) == fitted(connection, since="1975-03-04T23:00") == [("a", 1)]
    ingest_file(connection, write("c", CUT))
    assert fitted(connection) == fitted(connection, since="1975-03-04T23:00") == [("a", 1)]


def test_all_the_mpc_copies_of_tycho_positions_of_pallas(connection, data):
    copies = (data / "ground/pallas.rwo").read_text().splitlines()
    expected = sum(line[13:14] == "T" and line[-17:-14] == "248" for line in copies)
    ingest_file(connection, data / "ground/pallas.rwo")
    assert ingest_file(connection, data / "hipparcos/solar_t.dat.gz").duplicates == expected == 31
    assert len(fitted(connection, bodies=[2], techniques=["tycho"])) == expected
