"""`frametie dashboard`, as a process."""

import gc
import signal
import socket

import httpx
import psutil
import pytest

from frametie.api.admin import launch
from frametie.api.analysis.jobs import Jobs
from solver.runs.jobs.queue import count_workers
from tests.jobs import dashboard, eventually, free_port


@pytest.mark.parametrize(
    ("stop", "flags", "workers"), [(signal.SIGINT, [], 1), (signal.SIGTERM, ["--no-worker"], 0)]
)
def test_it_serves_on_loopback_and_ends_its_children(
    db, connection, write, monkeypatch, stop, flags, workers
):
    monkeypatch.setenv("FRAMETIE_DB", db.url)
    folder = write("solver.py", "raise SystemExit('not ours')").parent
    with dashboard(*flags, cwd=folder) as (process, port):
        assert httpx.get(f"http://127.0.0.1:{port}", trust_env=False).is_success
        eventually(lambda: count_workers(connection) == workers)
        children = psutil.Process(process.pid).children()
        assert len(children) == 1 + workers
        assert not any("postgresql:" in word for child in children for word in child.cmdline())
        sockets = [each for child in children for each in child.net_connections()]
        assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
        process.send_signal(stop)
        assert process.wait() == 0
    assert not any(child.is_running() for child in children)


def test_a_port_in_use(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        printed = cli("dashboard", "--port", taken.getsockname()[1], status=1)
    assert "already in use" in printed.err


@pytest.mark.parametrize(("command", "seldom"), [("worker", 0), ("dashboard", 0), ("sources", 1)])
def test_only_short_commands_collect_garbage_seldom(cli, monkeypatch, command, seldom):
    thresholds = []
    monkeypatch.setattr(gc, "set_threshold", thresholds.append)
    monkeypatch.setattr(Jobs, "work", lambda self: None)
    monkeypatch.setattr(launch, "serve_dashboard", lambda db, **options: None)
    cli(command)
    assert len(thresholds) == seldom


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "192.0.2.7"])
def test_the_warning_beyond_loopback(address):
    assert "no sign-in" in launch.warning_for(address, sign_in=False)
    assert "in the clear" in launch.warning_for(address, sign_in=True)


def test_the_command_warns_by_the_address_that_was_bound(cli, monkeypatch):
    monkeypatch.setattr(launch, "_serve", lambda *_: None)
    assert not cli("dashboard", "--address", "localhost", "--port", free_port()).err
    monkeypatch.setattr(launch, "_bound_address", lambda *_: "192.0.2.7")  # nothing is bound
    assert "can read and change the archive" in cli("dashboard").err


def test_with_sign_in_only_the_worker_has_a_login(cli, monkeypatch, tmp_path):
    served = []
    monkeypatch.setattr(launch, "_serve", lambda *given: served.append(given[2:]))
    monkeypatch.setenv("PGPASSWORD", "hush")
    signing_in = ["dashboard", "--port", free_port(), "--sign-in"]
    cli(*signing_in)
    cli(*signing_in, "--no-worker", "--db", "postgresql://olga:hush@127.0.0.1:1/archive")
    (pages, worker), (lone_pages, no_worker) = served
    assert (worker["PGPASSWORD"], no_worker) == ("hush", None)
    assert "hush" not in str(pages) + str(lone_pages)
    assert lone_pages["FRAMETIE_DB"] == "postgresql://?dbname=archive&host=127.0.0.1&port=1"
    assert "needs no sign-in" in cli(*signing_in, "--db", tmp_path, status=1).err
