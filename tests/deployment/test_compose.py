"""The Compose file and the Dockerfile. No container is built or run: see compose.py."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
import tomli_w
from websockets import InvalidStatus

from archive.db.postgres_programs import MAJOR_VERSION
from tests.deployment.browser import first_page
from tests.deployment.compose import FILE, ROOT, SERVICES, VARIABLE, Stack
from tests.jobs import SIMULATED, eventually

PASSWORD = 'p@ss/w:rd #1 $HOME 100% "é" \\ ?&=\''
PROXY = "frametie.example.org"
AS_RELEASED = """
import os, frametie
from alembic.command import upgrade
from archive.admin.database import engine_for
from archive.db.migrate import alembic_config

with engine_for(os.environ["FRAMETIE_DB"]).begin() as connection:
    upgrade(alembic_config(connection), "0006")
    connection.exec_driver_sql(
        "INSERT INTO dataset (name, version, selection, description, saved_by)"
        " VALUES ('earlier', 1, jsonb_build_object('since', '1990'), '', 'frametie')"
    )
"""


def test_the_file_follows_the_compose_specification():
    check = ["-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    subprocess.run([sys.executable, *check], check=True)


def test_the_example_names_every_variable_and_gives_no_password():
    example = (ROOT / ".env.example").read_text()
    used = {name: kind for name, kind, _ in VARIABLE.findall(FILE.read_text())}
    assert set(re.findall(r"^#?(\w+)=", example, re.MULTILINE)) == set(used)
    assert used["POSTGRES_PASSWORD"] == "?"
    assert "\nPOSTGRES_PASSWORD=''\n" in example


def test_ports_are_on_loopback_and_no_one_is_root():
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert service.get("user") == (None if "build" in service else "postgres")
    assert re.findall(r"^USER (.*)", (ROOT / "Dockerfile").read_text(), re.M) == ["frametie"]


def test_each_secret_reaches_only_the_services_that_need_it():
    def having(text):
        return {name for name, service in SERVICES.items() if text in str(service)}

    assert having("${POSTGRES_PASSWORD") == {"postgres", "migrate"}
    assert having("login:") == {"migrate", "worker", "dask-worker"}
    assert all(service["cap_drop"] == ["ALL"] for service in SERVICES.values())


def test_the_server_has_the_version_that_our_pg_dump_can_read():
    assert SERVICES["postgres"]["image"] == f"postgres:{MAJOR_VERSION}"


@pytest.fixture
def stack(debian_postgres):
    variables = {"POSTGRES_PASSWORD": PASSWORD, "DASHBOARD_HOSTS": f"127.0.0.1 {PROXY}"}
    with (
        tempfile.TemporaryDirectory() as folder,  # only its owner can reach a tmp_path
        Stack(Path(folder), debian_postgres, variables) as stack,
    ):
        yield stack


def test_the_services_start_solve_and_stop(stack):
    # The volume of an earlier release, whose services were all the superuser.
    stack.up("postgres")
    assert stack.run("migrate", "python", "-c", AS_RELEASED).returncode == 0
    for name in SERVICES:
        stack.up(name)
    again = stack.run("migrate", *SERVICES["migrate"]["command"])  # as at every `up`
    assert again.returncode == 0, again.stderr
    for name in SERVICES.keys() - {"migrate"}:
        server = psutil.Process(stack.processes[name].pid)
        children = server.children() if name == "dashboard" else []  # PostgreSQL's come and go
        sockets = [s for each in [server, *children] for s in each.net_connections()]
        assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}

    spec = SIMULATED.model_dump(mode="json", exclude_defaults=True)
    (stack.folder / "small.toml").write_text(tomli_w.dumps(spec))
    for where in (["--queue", "--wait"], ["--scheduler", "tcp://dask-scheduler:8786"]):
        solved = stack.run("worker", "frametie", "solve", "small.toml", "--json", *where)
        assert solved.returncode == 0, solved.stderr
        eps_x = json.loads(solved.stdout)["parameters"]["eps_x"]
        assert eps_x["value"] == pytest.approx(40, abs=4 * eps_x["sigma"])

    assert "earlier" in stack.run("worker", "frametie", "datasets", "list").stdout
    denied = stack.run("worker", "frametie", "curate", "withdraw", "--id", "1", "--reason", "so")
    assert "Your role in this archive does not allow that" in denied.stderr

    page = first_page(stack.port(8501), PROXY)
    assert "Sign in" in page
    assert "small" not in page
    with pytest.raises(InvalidStatus, match="403"):
        first_page(stack.port(8501), "other.example.org")

    refused = stack.run("worker", "env", "PGPASSWORD=wrong", "frametie", "runs", "list")
    assert "password authentication failed" in refused.stderr

    assert stack.stop("dashboard") == stack.stop("worker") == 0
    for name in ("dashboard", "worker", "dask-worker", "dask-scheduler", "postgres"):
        stack.stop(name)
        eventually(lambda name=name: not stack.is_healthy(name))
