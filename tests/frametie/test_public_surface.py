"""Released commands and methods are still there, and the guide to Python names what is public."""

import inspect
import json
import re
from pathlib import Path

import pytest
import typer

import frametie
from frametie.cli.main import app
from manual.api import OF_RUN

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs/guides/python.md").read_text("utf-8")
# For each command of the release, its arguments' number, and each flag with its default.
COMMANDS = json.loads((ROOT / "tests/released/0006-commands.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def command_line():
    return typer.main.get_command(app)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_released_command_takes_what_it_took(command_line, name):
    command, then = command_line, COMMANDS[name]
    for word in name.split():
        command = command.commands[word]
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    defaults = {flag: repr(o.default) for o in options for flag in (*o.opts, *o.secondary_opts)}
    assert defaults.items() >= then["flags"].items()
    assert len(arguments) >= then["arguments"]
    assert {each.name for each in command.params if each.required} <= set(then["required"])


@pytest.mark.parametrize(
    ("method", "by_place", "by_keyword"),
    [
        ("ingest", "path", ""),
        ("solve", "spec", "ephemeris"),
        ("run", "reference", ""),
        ("parameters", "run", ""),
        ("orbits", "run", ""),
        ("residuals", "run", ""),
        ("elements", "run", "epoch_jd"),
        ("predict", "run body dates", "station time_scale frame"),
    ],
)
def test_a_released_method_takes_what_it_took(method, by_place, by_keyword):
    placed = {name: name for name in ("self", *by_place.split())}
    keywords = {name: name for name in by_keyword.split()}
    bound = inspect.signature(getattr(frametie.Archive, method)).bind(*placed, **keywords)
    assert bound.arguments == placed | keywords


def first_column(section):
    text = GUIDE.partition(f"## {section}\n")[2].partition("\n## ")[0]
    return set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|([^|]*)", text, re.MULTILINE))))


def test_the_guide_lists_every_chart():
    assert first_column("Notebooks and charts") == set(frametie.charts.__all__) - {"as_svg", "save"}


def test_the_guide_lists_the_public_attributes_of_a_run():
    assert first_column("Run") == set(OF_RUN)
    assert set(OF_RUN) <= {*dir(frametie.Run), *frametie.Run.__dataclass_fields__}


def test_the_methods_that_the_guide_names_exist():
    for dotted in re.findall(r"`archive\.([\w.]+)`", GUIDE):
        found = frametie.Archive.__new__(frametie.Archive)
        found._database = None
        for name in dotted.split("."):
            found = getattr(found, name)
        assert found is not None
