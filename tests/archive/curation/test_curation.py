"""Curation and queries together: what each act does to the observations that a query gives."""

import datetime

import pytest
from sqlalchemy import select, text

from archive.base.errors import FrametieError
from archive.base.selection import Query
from archive.curation.curator import Curator
from archive.curation.edits import Changes
from archive.ingest.loading import ingest_file
from archive.query.conditions import any_row_condition, query_condition
from archive.query.history import history
from archive.schema.observations import observation
from tests.samples import obs80

NIGHTS = ("1975 03 04.87500", "1975 03 05.87500", "1975 12 31.50000")
FINE, COARSE = [1, 2, 3], [4, 5]


@pytest.fixture
def curator(connection, write):
    """Three observations in fine.obs, and the first two again, rounded, in coarse.obs."""
    ingest_file(connection, write("fine.obs", *(obs80(date=d, catalogue="m") for d in NIGHTS)))
    rounded = (obs80(date=d, ra="05 10 20.30", dec="+21 30 40.5") for d in NIGHTS[:2])
    ingest_file(connection, write("coarse.obs", *rounded))
    return Curator(connection, "the logbook says so", "A. Curator")


def rows(connection, **query):
    selected = query_condition(connection, Query(**query))
    return connection.execute(select(observation).where(selected).order_by("id")).all()


def ids(connection, **query):
    found = [row.id for row in rows(connection, **query)]
    if not query:
        in_view = connection.scalars(text("SELECT id FROM current_observations ORDER BY id"))
        assert list(in_view) == found
    return found


def test_a_duplicate_is_hidden_only_beside_its_better_twin(connection, curator):
    assert ids(connection) == FINE
    assert ids(connection, sources="coarse.obs") == COARSE
    assert ids(connection, exclude={"sources": "fine.obs"}) == COARSE
    assert ids(connection, exclude={"ids": 1}) == [2, 3]
    assert ids(connection, all=True) == FINE + COARSE


@pytest.mark.parametrize("twin", [1, 4])
def test_withdrawing_either_twin_withdraws_the_measurement(connection, curator, twin):
    assert curator.withdraw(Query(ids=twin)).observations == 2
    assert ids(connection) == [2, 3]
    assert ids(connection, all=True) == FINE + COARSE
    curator.restore(Query(ids=1))
    assert ids(connection, sources="coarse.obs") == COARSE
    assert ids(connection) == FINE


def test_a_withdrawn_file_gives_way_to_other_copies(connection, curator):
    curator.withdraw(Query(ids=2))
    curator.withdraw(Query(sources="fine.obs"))
    assert ids(connection) == [4]
    curator.restore(Query(sources="fine.obs"))
    assert ids(connection) == [1, 3]


def test_a_correction_is_a_new_row_that_differs_in_nothing_else(connection, curator):
    (old,) = rows(connection, ids=3)
    curator.correct(Query(ids=3), Changes(catalogue="PPM", station=119))
    kept, new = rows(connection, ids=3, all=True)
    assert kept == old
    assert new._asdict() == old._asdict() | {"id": 6, "catalogue": "PPM", "station": "119"}
    assert ids(connection, ids=3) == [6]
    assert ids(connection, exclude={"ids": 3}) == [1, 2]


def test_no_twin_stays_behind_with_the_wrong_body(connection, curator):
    curator.correct(Query(ids=1), Changes(body="Vesta"))
    assert ids(connection, bodies=1) == [2, 3]
    assert ids(connection, bodies=4) == [6]
    assert ids(connection, bodies=4, sources="coarse.obs") == [7]


def test_a_withdrawn_file_is_restored_with_later_corrections(connection, curator):
    curator.withdraw(Query(sources="fine.obs"))
    curator.correct(Query(ids=4), Changes(negate_dec=True))
    assert ids(connection) == [5, 7]
    curator.restore(Query(sources="fine.obs"))
    assert [(row.id, row.dec_deg > 0) for row in rows(connection)] == [
        (2, True),
        (3, True),
        (6, False),
    ]


def test_a_later_copy_undoes_nothing(connection, curator, write):
    curator.withdraw(Query(ids=1))
    curator.flag(Query(ids=2), "trailed")
    curator.correct(Query(ids=3), Changes(shift_time_s=3600))
    finest = (obs80(date=f"{night}0", catalogue="m") for night in NIGHTS)
    ingest_file(connection, write("late.obs", *finest))
    assert ids(connection, exclude={"flags": "trailed"}) == [6]
    curator.correct(Query(since="1975-12"), Changes(catalogue="PPM"))
    (row,) = rows(connection, since="1975-12")
    assert (row.obs_time, row.catalogue) == ("1975-12-31T13:00:00", "PPM")


def test_a_correction_may_reveal_a_duplicate(connection, curator, write):
    ingest_file(connection, write("day-late.obs", obs80(date="1975 03 06.87500")))
    assert len(ids(connection)) == 4
    curator.correct(Query(sources="day-late.obs"), Changes(shift_time_s=-86400))
    assert len(ids(connection)) == 3


# TT − UTC was 46.184 s in 1975, and 47.184 s in 1976 (IERS Bulletin C).
@pytest.mark.parametrize(
    ("changes", "tt"),
    [
        ({"shift_time_s": -3600}, "1975-12-31T11:00:46.184"),
        ({"shift_time_s": 86400}, "1976-01-01T12:00:47.184"),
        ({"time_scale": "TT"}, "1975-12-31T12:00"),
        ({"time": "1975-06-01 03:04:05.5"}, "1975-06-01T03:04:51.684"),
    ],
)
def test_times_change_on_the_observers_clock(connection, curator, changes, tt):
    curator.correct(Query(ids=3), Changes(**changes))
    assert rows(connection, ids=3)[0].tt == datetime.datetime.fromisoformat(tt)


def test_a_shift_wraps_at_0h(connection, curator):
    curator.correct(Query(ids=3), Changes(shift_ra_arcsec=-6 * 54_000, shift_dec_arcsec=19.5))
    (row,) = rows(connection, ids=3)
    assert row.ra_deg == pytest.approx(15 * (23 + 10 / 60 + 20.3 / 3600), abs=1e-11)
    assert row.dec_deg == pytest.approx(21 + 31 / 60, abs=1e-11)


def test_flags_and_history_follow_corrections(connection, curator):
    curator.flag(Query(ids=1), "Trailed")
    curator.annotate(Query(ids=3))
    assert ids(connection, exclude={"flags": "trailed"}) == [2, 3]
    curator.correct(Query(ids=1), Changes(shift_time_s=3600))
    assert ids(connection, flags="trailed") == [6]
    view = text("SELECT flags, replaces FROM current_observations WHERE id = 6")
    assert connection.execute(view).one() == ("trailed", 1)
    curator.unflag(Query(ids=6), "trailed")
    assert ids(connection, flags="trailed") == []

    for id in (1, 6):
        acts = history(connection, any_row_condition(connection, Query(ids=id)))
        assert [act.action for act in acts] == ["flag", "correct", "unflag"]
    assert {(act.author, act.reason) for act in acts} == {("A. Curator", "the logbook says so")}
    assert len(history(connection)) == 4


@pytest.mark.parametrize(
    ("query", "changes", "message"),
    [
        ({}, {"mag": 7}, "No observations were selected"),
        ({"ids": []}, {"mag": 7}, "No observations were selected"),
        ({"any_of": [{"ids": 1}, {}]}, {"mag": 7}, "No observations were selected"),
        ({"simulated": "include"}, {"mag": 7}, "No observations were selected"),
        ({"ids": 99}, {"mag": 7}, "Nothing to correct"),
        ({"bodies": 1}, {"ra_deg": 7}, "3 observations the same"),
        ({"ids": 1}, {"shift_dec_arcsec": 3e5}, "beyond the pole"),
        ({"ids": 1}, {"shift_time_s": 1e10}, "year 2292"),
        ({"ids": 1}, {"station": "247"}, "fixed place"),
    ],
)
def test_refusals(curator, query, changes, message):
    with pytest.raises(FrametieError, match=message):
        curator.correct(Query(**query), Changes(**changes))


def test_the_view_gives_our_reading_beside_the_flag(connection, curator):
    view = "SELECT body_name, jd_tt, catalogue, catalogue_reading, source FROM current_observations"
    row = connection.execute(text(view + " WHERE id = 3")).one()
    jd_tt = pytest.approx(2442778.0 + 46.184 / 86400, abs=1e-9)
    assert row == ("Ceres", jd_tt, "GSCACT", "PPM", "fine.obs")
