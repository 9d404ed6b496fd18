"""What earlier schemas stored still opens. The samples are SIMULATED, and are never rewritten.

`python -m tests.make_sample` adds the folder of today's revision under tests/released.
"""

import json
from pathlib import Path

import pytest

RELEASED = sorted((Path(__file__).parents[2] / "released").glob("????"))

pytestmark = pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)


def assert_same_run(now, folder):
    then = json.loads((folder / "run.json").read_text("utf-8"))
    assert now.keys() >= then.keys()
    assert (now["observations"], now["simulated"]) == (then["observations"], True)
    for name, was in then["parameters"].items():
        assert {key: now["parameters"][name][key] for key in was} == pytest.approx(was, abs=0.01)


def test_its_backup_restores_and_repeats(cli, folder):
    cli("db", "restore", folder / "archive.backup")
    assert cli("db", "check", "--json") == {"faults": []}
    assert_same_run(cli("runs", "show", "sample", "--json"), folder)
    assert_same_run(cli("runs", "repeat", "sample", "--json"), folder)


def test_its_bundle_imports_and_repeats(cli, folder):
    cli("runs", "import", folder / "sample.run")
    assert_same_run(cli("runs", "repeat", "imported/sample", "--json"), folder)


def test_its_spec_solves(cli, folder):
    assert_same_run(cli("solve", folder / "sample.toml", "--json"), folder)
