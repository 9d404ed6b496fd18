"""A quick solve for the queue's tests, and real processes to run it."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from solver.spec.definition import Spec

FRAMETIE = Path(sys.executable).with_name("frametie")
PATIENCE_S = 180  # the first solve on a machine compiles the integrator

SERIES = {"instrument": "hipparcos", "bodies": [1, 2, 4, 6, 7], "since": 1990, "until": 1992}
SIMULATED = Spec(
    name="small",
    campaign={"series": [SERIES], "truth": {"eps_x": 40}},
    dynamics={"asteroids": []},
    frame={"spin": False},
)


def eventually(look):
    """What `look` returns, once that is true."""
    deadline = time.monotonic() + PATIENCE_S
    while not (seen := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return seen


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([FRAMETIE, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def dashboard(*arguments, **options):
    """`frametie dashboard` and its port, once it says that it is listening."""
    port = free_port()
    options |= {"stderr": subprocess.PIPE, "text": True}
    with started("dashboard", "--port", port, *arguments, **options) as process:
        assert any(f"http://127.0.0.1:{port}" in line for line in process.stderr)
        try:
            yield process, port
        finally:
            process.terminate()
            print(process.stderr.read(), file=sys.stderr)
