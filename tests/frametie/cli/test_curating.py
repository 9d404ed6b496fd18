"""The commands `curate` and `datasets`, and what stored runs make of them."""

import pytest
from sqlalchemy import text

from tests.samples import obs80

SPEC = """
dataset = { datasets = ["plates"] }
dynamics = { ephemeris = "de200", asteroids = [] }
frame = { rotation = false, spin = false }
zero_points = [{ where = { flags = ["north"] } }]
"""


def test_an_earlier_run_still_sees_what_it_saw(cli, db, data, write):
    spec = write("mine.toml", SPEC)
    cli("ingest", data / "ground/ceres.obs80")
    cli("datasets", "save", "plates", "--station", "089", "--since", 1980, "--until", 1995)
    cli("curate", "flag", "north", "--box", 0, 360, 0, 90, "--reason", "a test")
    first = cli("solve", spec, "--json")

    cli("curate", "correct", "shift_dec_arcsec=0.5", "--flag", "north", "--reason", "a test")
    shifted = cli("solve", spec, "--json")
    moved = shifted["parameters"]["delta_d"]["value"] - first["parameters"]["delta_d"]["value"]
    assert abs(moved) == pytest.approx(500, abs=0.1)

    early = ("--dataset", "plates", "--until", 1983)
    gone = cli("curate", "withdraw", *early, "--reason", "a test", "--json")["observations"]
    cli("datasets", "save", "plates", "--station", "089", "--since", 1975, "--until", 1995)
    warnings = cli("solve", spec, "--json")["warnings"]
    assert f"Left out {gone} observations that are withdrawn by a curator." in warnings

    again = cli("runs", "repeat", "mine@1", "--json")
    assert again["parameters"] == first["parameters"]
    assert 'was plates@1: { stations = ["089"], since = "1980"' in again["warnings"][0]
    with db.engine.connect() as connection:
        value = connection.scalar(text("SELECT value FROM run_results WHERE run = 'mine@1'"))
        rows = connection.scalar(text("SELECT count(*) FROM run_residuals WHERE run = 'mine@1'"))
    assert (value, rows) == (first["parameters"]["delta_d"]["value"], first["equations"])


def test_a_selection_that_is_empty_never_means_everything(cli, write):
    cli("ingest", write("one.obs", obs80()))
    no_ids = write("none.toml", "bodies = [1]", "ids = []")
    for selection in ([], ["--all"], ["--id", ""], ["--source", ""], ["--query", no_ids]):
        cli("curate", "withdraw", *selection, "--reason", "a slip", status=1)
    cli("curate", "withdraw", "--body", 1, "--reason", " ", status=1)
    assert "1 row" in cli("curate", "withdraw", "--body", 1, "--reason", "x", "--dry-run").out
    assert cli("curate", "history", "--json") == {"history": []}


def test_history_and_datasets_from_the_command_line(cli, write):
    cli("ingest", write("two.obs", obs80(), obs80(body="00002")))
    cli("curate", "annotate", "cracked plate", "--body", "Pallas", "--author", "Ada")
    assert "cracked plate" in cli("curate", "history", "--id", 2).out
    assert "cracked plate" not in cli("curate", "history", "--id", 1).out

    union = write("union.toml", "any_of = [{ bodies = [2] }, { stations = [119] }]")
    assert "holds 1 " in cli("datasets", "save", "some", "--query", union, "--since", 1970).out
    assert cli("datasets", "show", "some", "--json")["selection"]["since"] == "1970"
    assert "no station" in cli("datasets", "save", "bad", "--station", "ZZZZ", status=1).err
    cli("datasets", "remove", "some")
    assert cli("datasets", "list", "--json") == {"datasets": []}
    assert "some@1" in cli("datasets", "list", "--versions").out
