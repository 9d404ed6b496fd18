"""The manual: its guides run, its other examples parse, and its references are complete."""

import os
import re
import shlex
import subprocess
import tomllib
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

import pytest
import typer
from sqlalchemy import text

from archive.admin.database import open_database
from archive.base.selection import Query
from archive.catalogues.readers.mapping import StarMapping
from archive.download.services import Service
from archive.export.submission import Header
from archive.formats.curated.mapping import Mapping
from archive.schema import metadata
from frametie.cli.main import app
from manual.specs import sections
from solver.spec.definition import Spec
from tests.services import mpc_reply

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
COMMAND_LINE = typer.main.get_command(app)

FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
# A line of shell, and the here-document that it may open.
STATEMENT = re.compile(r"^.*<<'EOF'\n(?s:.*?)^EOF$|^.+$", re.MULTILINE)

# A page's TOML is a spec unless it is listed. test_published.py loads the example of published.md.
NOT_SPECS = {
    "catalogues.md": StarMapping,
    "formats.md": Mapping,
    "reporting.md": Header,
    "queries.md": Query,
    "published.md": None,
}

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(page):
    """A page by its path, or by its file's name alone."""
    (path,) = [each for each in PAGES if page in (each, each.name)]
    return path.read_text("utf-8")


def blocks(page, language):
    return [code for found, code in FENCE.findall(read(page)) if found == language]


def prose(page):
    return FENCE.sub("", read(page))


def quoted(markdown):
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", markdown)]


def rows(page):
    """The rows of a page's tables that begin with a quoted name, by that name."""
    return dict(re.findall(r"^\| `([^`]+)`(.*)", read(page), re.MULTILINE))


def statements(script):
    return STATEMENT.findall(script.replace("\\\n", " "))


def flags(command):
    return {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}


@pytest.fixture
def follow(cli, capsys, monkeypatch, tmp_path):
    """Call it with a page to run its examples in an empty folder. It returns what each printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FRAMETIE_DATA", raising=False)

    def run(statement):
        match shlex.split(statement.splitlines()[0], comments=True):
            case ["export", setting] if setting.startswith("FRAMETIE_DB="):
                name, folder = setting.split("=")
                monkeypatch.setenv(name, folder)
                held.enter_context(open_database(folder))  # or each command starts the server
            case ["frametie", *arguments, ">", file]:
                Path(file).write_text(cli(*arguments).out, "utf-8")
            case ["frametie", *arguments]:
                return "".join(cli(*arguments, status=int("# exits with 1" in statement)))
            case _:
                subprocess.run(["sh", "-c", statement], check=True)
        return ""

    def follow(page):
        printed = {}
        for language, code in FENCE.findall(read(page)):
            if language == "sh":
                printed |= {each.split("  #")[0].strip(): run(each) for each in statements(code)}
            elif language == "python":
                exec(compile(code, page, "exec"), {})
                printed["python"] = capsys.readouterr().out
        return printed

    with ExitStack() as held:
        yield follow


def test_the_curators_guide(follow):
    printed = follow("curator.md")
    everything = " ".join(" ".join(printed.values()).split())
    for line in "".join(blocks("curator.md", "text")).splitlines():
        assert " ".join(line.split()) in everything
    assert Path("report.xml").read_text("utf-8").count("<optical>") == 7
    assert all(
        "on 1 row." in said for command, said in printed.items() if "curate correct" in command
    )
    assert "line 5" in printed["frametie ingest invented.csv --dry-run"]
    assert "hour" in printed["frametie check --source invented.csv"]
    assert "hour" not in printed["frametie check --body Vesta"]
    assert Path("vesta.psv").read_text("utf-8").count("T21:00:00") == 4


def test_the_analysts_tutorial_prints_what_it_and_the_readme_quote(follow, data, monkeypatch):
    monkeypatch.setenv("FRAMETIE_DATA", os.fspath(data))
    printed = " ".join(" ".join(follow("analyst.md").values()).split())
    for excerpt in blocks("analyst.md", "text") + blocks("README.md", "text"):
        for line in excerpt.splitlines():
            assert " ".join(line.split()) in printed
    assert Path("ties.pdf").read_bytes().startswith(b"%PDF")
    assert "Hipparcos" in Path("methods.txt").read_text("utf-8")


def test_the_guide_to_logbooks(follow):
    printed = "".join(follow("logbooks.md").values())
    assert printed.count("The Sun is up in the middle of simulated/413") == 1
    assert "Its middle is 1988-09-29 21:12:56.184 TT." in printed
    assert "1 replaced, 2 already there" in printed


def test_the_guide_to_finding(follow):
    printed = follow("finding.md")["frametie plates find"]
    shown = blocks("finding.md", "text")[0].splitlines()
    assert all(line in printed for line in shown if line != "…")


def test_the_tutorial_on_one_orbit_prints_what_it_quotes(follow, data, services):
    echoes = (data / "near_earth/bennu.radar.tsv").read_text("utf-8").splitlines()
    services.radar["101955"] = [["101955", *line.split("\t")[1:]] for line in echoes]
    services.script = [mpc_reply(OBS80=(data / "near_earth/bennu.obs80").read_text("utf-8"))]
    outputs = follow("orbit-tutorial.md")
    printed = " ".join(" ".join(outputs.values()).split())
    for line in "".join(blocks("orbit-tutorial.md", "text")).splitlines():
        assert " ".join(line.split()) in printed
    assert "0.00500" in outputs["frametie predict fit/101955 101955 2030-01-01 2060-09-23"]
    assert "Delay (µs)" in Path("radar.svg").read_text("utf-8")


def test_the_practice_solve(follow):
    printed = follow("practice.md")
    assert float(printed["python"]) == pytest.approx(15, rel=0.1)  # the simulated noise, in mas
    assert "space@2" in printed["frametie runs list"]


def test_the_python_example(follow):
    assert "Quantity" in follow("python.md")["python"]


def test_the_guide_to_influence_and_sweeps(follow, cli, real, monkeypatch):
    monkeypatch.setenv("FRAMETIE_DB", real.url)
    cli("solve", "batrakov/table8-4")
    printed = follow("influence.md")
    assert "(471) Papagena" in printed["frametie influence batrakov/table8-4 eps_z"]
    assert printed["frametie sweeps 1"].count("huber") == 3
    assert {"years.pdf", "phase.pdf", "phase.csv", "sweep.svg"} <= {
        p.name for p in Path().iterdir()
    }


def test_the_guide_to_outliers(follow):
    assert "simulated/demo@2" in follow("outliers.md")["python"]


def test_the_sql_example(connection):
    for query in blocks("queries.md", "sql"):
        connection.execute(text(query))


def typed_commands(page):
    """The arguments of each `frametie` in a page's shell examples, under Docker or not."""
    for script in blocks(page, "sh"):
        for statement in statements(script):
            for part in re.split(r" (?:&&|\|) ", statement.splitlines()[0]):
                words = shlex.split(part.split(" > ")[0], comments=True)
                if "frametie" in words:
                    yield words[words.index("frametie") + 1 :]


def look_up(words):
    """The command or group that the first words name, and the other words."""
    command = COMMAND_LINE
    while hasattr(command, "commands") and words and words[0][0].islower():
        command, words = command.commands[words[0]], words[1:]
    return command, words


@every_page
def test_commands_parse(page):
    for words in typed_commands(page):
        command, arguments = look_up(words)
        command.make_context(shlex.join(words), arguments)


@every_page
def test_commands_in_the_text_exist(page):
    for span in quoted(prose(page)):
        if span.startswith("frametie "):
            command, rest = look_up(span.split()[1:])
            assert {word for word in rest if word[0] == "-"} <= flags(command) | {"--help"}, span


@every_page
def test_toml_examples_are_valid(page):
    for example in blocks(page, "toml"):
        given = tomllib.loads(example)
        if model := NOT_SPECS.get(page.name, Spec):
            model.from_mapping({"name": "example"} | given if model is Spec else given, page.name)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target.resolve()), f"{path}#{anchor}"


def test_every_key_of_a_spec_is_explained():
    unexplained = [
        (heading, key)
        for heading, model in sections(Spec)
        for key, field in model.model_fields.items()
        if not field.description
    ]
    assert unexplained == []


def test_every_key_of_a_selection_is_named():
    assert Query.model_fields.keys() <= set(
        re.findall(r"\w+", " ".join(quoted(prose("queries.md"))))
    )


def test_every_variable_is_listed():
    packages = ["archive", "solver", "frametie", "dashboard"]
    code = "".join(path.read_text("utf-8") for p in packages for path in (ROOT / p).rglob("*.py"))
    listed = {name for name in rows("commands.md") if name.startswith("FRAMETIE_")}
    of_services = {f"FRAMETIE_{name}_URL" for name in get_args(Service)}
    assert listed == set(re.findall(r"FRAMETIE_[A-Z_]+", code)) | of_services


def test_every_table_is_listed():
    assert rows("schema.md").keys() == metadata.tables.keys()


def test_the_diagram_shows_real_references():
    (diagram,) = blocks("schema.md", "mermaid")
    solid = re.findall(r"(\w+) \S+--\S+ (\w+) :", diagram)
    assert solid
    for parent, child in solid:
        assert parent in {key.column.table.name for key in metadata.tables[child].foreign_keys}
