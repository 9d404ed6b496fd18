"""The wheel, installed read-only outside the checkout, and used among files with our names."""

import json
import os
import subprocess
import sys
import sysconfig
import tarfile
import venv
import zipfile
from importlib.metadata import version

import pytest
from websockets import InvalidStatus

from solver.spec.text import write_spec
from tests.deployment.browser import first_page
from tests.deployment.compose import ROOT
from tests.deployment.test_dependencies import PACKAGES
from tests.jobs import PATIENCE_S, SIMULATED, free_port


def build(target, source, folder):
    command = [sys.executable, "-P", "-m", "hatchling", "build", "-t", target, "-d", folder]
    subprocess.run(command, cwd=source, check=True)
    return next(folder.iterdir())


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from as much of the sdist as .dockerignore lets through, so that it tests both."""
    source = tmp_path_factory.mktemp("source")
    allowed = [line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line[0] == "!"]
    with tarfile.open(build("sdist", ROOT, tmp_path_factory.mktemp("sdist"))) as sdist:
        kept = [member for member in sdist if member.name.split("/")[1] in allowed]
        sdist.extractall(source, kept, filter="data")
    return build("wheel", next(source.iterdir()), tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="module")
def programs(wheel, tmp_path_factory):
    """The bin folder of a read-only environment, which borrows our dependencies."""
    prefix = tmp_path_factory.mktemp("installed")
    venv.create(prefix, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", prefix / "bin/python"]
    subprocess.run([*pip, "install", "--no-index", "--no-deps", "--no-compile", wheel], check=True)
    # Python does not read the .pth files of a folder added so, one of which names the checkout.
    site = next(prefix.glob("lib/*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    subprocess.run(["chmod", "-R", "a-w", prefix], check=True)
    yield prefix / "bin"
    subprocess.run(["chmod", "-R", "u+w", prefix], check=True)


@pytest.fixture
def home(tmp_path):
    """A new user's home and current folder."""
    for name in ("solver.py", "dashboard.py", "archive/__init__.py", "migrations/env.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("MINE = True\n")
    return tmp_path


@pytest.fixture
def start(programs, home, unprivileged):
    environment = {"PATH": f"{programs}:{os.defpath}", "HOME": str(home), "FRAMETIE_OFFLINE": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return lambda *command: subprocess.Popen(
        [*unprivileged, *command], env=environment, cwd=home, **pipes
    )


@pytest.fixture
def run(start):
    def run(*command, status=0):
        process = start(*command)
        output, messages = process.communicate(timeout=PATIENCE_S)
        assert process.returncode == status, messages
        return messages if status else output

    return run


@pytest.fixture
def frametie(run):
    """Call it with a command's words for its JSON."""
    return lambda words: json.loads(run("frametie", *words.split(), "--json"))


def test_the_wheel_has_every_file_of_the_packages(wheel):
    files = [path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file()]
    names = {str(path.relative_to(ROOT)) for path in files if "__pycache__" not in path.parts}
    licences = f"frametie-{version('frametie')}.dist-info/licenses"
    names |= {"frametie/py.typed", f"{licences}/LICENSE", f"{licences}/CREDITS.md"}
    with zipfile.ZipFile(wheel) as packed:
        assert names <= set(packed.namelist())


def test_the_demo_and_then_the_dashboard(run, start, home, programs):
    demo = json.loads(run("frametie", "demo", "--json"))
    eps_y = demo["parameters"]["eps_y"]
    assert demo["simulated"]
    assert eps_y["value"] == pytest.approx(-20, abs=4 * eps_y["sigma"])
    assert list(home.glob("**/numba/*/integrator.*.nbi"))
    assert not list(programs.parent.rglob("__pycache__"))

    port = free_port()
    with start("python", "-m", "frametie", "dashboard", f"--port={port}") as dashboard:
        try:
            started = {dashboard.stderr.readline()[:14] for _ in range(2)}
            assert started == {"The dashboard ", "The worker is "}
            assert "simulated/demo" in first_page(port)
            with pytest.raises(InvalidStatus, match="403"):
                first_page(port, "other.example.org")
        finally:
            dashboard.terminate()
            print(dashboard.communicate()[1])
    assert dashboard.returncode == 0


def test_from_a_logbook_to_a_report(frametie, home):
    plate = "simulated-tutorial/1"
    frametie("plates simulate")
    frametie("plates add logbook.csv")
    predicted = {row["body"] for row in frametie("plates find")["sightings"]}
    assert {row["body"] for row in frametie("plates sightings")["sightings"]} == predicted
    frametie(f"plates measure {plate} scan.fits")
    frametie("catalogues add stars stars.csv --simulated")
    frametie("plates reduce --catalogue stars")
    accepted = frametie("plates identify --accept-sure")["accepted"]
    frametie(f"plates cutout {plate} {min(predicted)} --output cutout.png")
    assert (home / "cutout.png").read_bytes().startswith(b"\x89PNG")
    frametie("plates report --header header.toml --output report.xml")
    assert 0 < accepted == (home / "report.xml").read_text().count("<optical>") <= len(predicted)


def test_from_a_fit_to_a_sweep_and_a_table_for_a_journal(frametie, home):
    frametie(f"ingest {ROOT}/tests/cases/solves/one_month.psv")
    (vesta,) = frametie("fit 4")["orbits"]
    assert vesta["a_au"] == pytest.approx(2.36, abs=0.05)
    assert frametie("orbits history Vesta")

    (home / "small.toml").write_text(write_spec(SIMULATED))
    frametie("solve small.toml")
    frametie("influence small eps_x --figure influence.svg")
    frametie("sweep small.toml frame.spin=true,false --output sweep.csv")
    frametie("compare small --figure ties.pdf --output ties.tex")
    assert "<svg" in (home / "influence.svg").read_text("utf-8")
    assert "eps_x" in (home / "sweep.csv").read_text("utf-8")
    assert (home / "ties.pdf").read_bytes().startswith(b"%PDF")
    assert "tabular" in (home / "ties.tex").read_text("utf-8")


def test_every_command_has_its_help(run):
    script = (
        "import typer, frametie.cli.main as cli\n"
        "def walk(command, *words):\n"
        "    command.main(['--help'], ' '.join(words), standalone_mode=False)\n"
        "    for name in command.list_commands(None) if hasattr(command, 'commands') else ():\n"
        "        walk(command.get_command(None, name), *words, name)\n"
        "walk(typer.main.get_command(cli.app), 'frametie')"
    )
    printed = run("python", "-P", "-c", script)
    assert all(f"Usage: frametie {each}" in printed for each in ("roles add", "catalogues gaia"))


def test_a_script_gets_our_packages_even_with_nowhere_to_cache(run, home, programs):
    script = "import frametie, inspect; frametie.Archive; print(inspect.getfile(frametie.Run))"
    (home / "script.py").write_text(f"{script}; import solver.dynamics.integrator")
    home.chmod(0o500)
    assert run("python", "script.py").startswith(str(programs.parent))


def test_a_script_that_has_imported_its_own_solver_is_told(run, home):
    message = run("python", "-c", "import solver, frametie", status=1)
    assert f"{home / 'solver.py'} has been imported under that name. Rename yours." in message
