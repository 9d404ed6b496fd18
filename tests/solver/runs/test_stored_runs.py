"""A stored run's hash covers what its solve read, and no stored spec can hide the other runs."""

import pytest

from archive.base.errors import FrametieError
from archive.base.selection import Selection
from archive.query.datasets import get_dataset, list_datasets, remove_dataset, save_dataset
from solver.runs.prepare.digests import NUMBERS
from solver.runs.store.integrity import run_faults
from solver.runs.store.records import get_run, list_runs
from tests.archives import furnish


@pytest.fixture(scope="module")
def furnished(new_database, tmp_path_factory):
    database = new_database()
    furnish(database.engine, tmp_path_factory.mktemp("furnished"))
    return database


@pytest.fixture
def unguarded(furnished):
    """A connection that may alter anything, and never commits."""
    with furnished.engine.connect() as connection:
        connection.exec_driver_sql("SET LOCAL session_replication_role = replica")
        yield connection


OBSERVED = "the observations of 2 are not those that it froze"
WHOLE = "its snapshot does not have its hash"
CHANGES = {
    **{f"observation SET {c} = coalesce({c}, 0) + 1e-9 WHERE id = 2": OBSERVED for c in NUMBERS},
    "observation SET bending = 'none' WHERE id = 2": OBSERVED,
    "observation SET catalogue = 'Gaia3' WHERE id = 2": OBSERVED,
    "observation SET transit_id = 7 WHERE id = 2": OBSERVED,
    "snapshot_body SET subsets[1] = subsets[1] + 1 WHERE body = '2'": OBSERVED,
    "snapshot_body SET default_errors_mas[1] = 251 WHERE body = '2'": OBSERVED,
    "snapshot_separation SET rms_mas = 21": WHOLE,
    "orbit SET diameter_km = 1 WHERE designation = '51'": WHOLE,
    "orbit SET x_au = x_au + 1e-12 WHERE designation = '1'": WHOLE,  # it only perturbs
    "snapshot SET reference_sha256 = '{}'": WHOLE,
    "station SET rho_cos_phi = 0.6 WHERE code = 'HOME'": "the station HOME is not",
    "ephemeris_constant SET value = 2 * value WHERE name = 'GM5'": "the ephemeris mine is not",
    "bias_tile SET biases[1] = 0 WHERE ring = 3": "the table of biases jpl is not",
}


@pytest.mark.parametrize(("change", "fault"), CHANGES.items())
def test_the_hash_notices_a_change_to_what_the_solve_read(unguarded, change, fault):
    assert not list(run_faults(unguarded))
    assert unguarded.exec_driver_sql(f"UPDATE {change}").rowcount
    assert fault in " ".join(run_faults(unguarded))


@pytest.mark.parametrize(
    "change",
    [
        """spec || '{"renamed": 1}'""",
        "jsonb_set(spec, '{frame,spin}', '[3]')",
        """spec || '{"stored_version": 999}'""",
        "'[]'",
    ],
)
def test_a_run_whose_spec_cannot_be_read_is_listed_but_not_computed_from(unguarded, change):
    before = get_run(unguarded, "tie")
    unguarded.exec_driver_sql(f"UPDATE run SET spec = {change}")
    (run,) = list_runs(unguarded)
    assert (run.label, run.parameters) == (before.label, before.parameters)
    assert run.warnings[0].startswith("Only a part of this run's spec can be read")
    with pytest.raises(FrametieError, match="Nothing can be computed from tie@1"):
        run.whole_spec()


def test_a_dataset_that_cannot_be_read_is_listed_and_removed_but_never_used(unguarded, caplog):
    save_dataset(unguarded, "old", Selection(bodies=[2]))
    save_dataset(unguarded, "sound", Selection(bodies=[51]))
    unguarded.exec_driver_sql(
        """UPDATE dataset SET selection = selection || '{"sites": ["089"]}' WHERE name = 'old'"""
    )
    assert [dataset.name for dataset in list_datasets(unguarded)] == ["old", "sound"]
    assert "unknown key 'sites'" in caplog.text
    with pytest.raises(FrametieError, match="the dataset old@1: unknown key 'sites'"):
        get_dataset(unguarded, "old")
    remove_dataset(unguarded, "old")
    assert [dataset.name for dataset in list_datasets(unguarded)] == ["sound"]
