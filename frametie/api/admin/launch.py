"""Starting Streamlit and a worker as child processes, and ending them together."""

import ipaddress
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from archive.base.errors import FrametieError
from archive.base.limits import LARGEST_UPLOAD_MB

APP = Path(__file__).parents[3] / "dashboard" / "app.py"
BLUE = "#0072B2"
OWN_NAMES = ("127.0.0.1", "localhost")
ALLOWED_HOSTS = "STREAMLIT_SERVER_ALLOWED_HOSTS"  # behind a proxy, the user adds its name
POLL_S = 0.1
PATIENCE_S = 5  # a worker stops between iterations; if it has to be killed, its job is retried

OPTIONS = {
    "server.headless": "true",
    "server.showEmailPrompt": "false",
    "server.fileWatcherType": "none",
    "server.maxUploadSize": str(LARGEST_UPLOAD_MB),
    "browser.gatherUsageStats": "false",
    "client.toolbarMode": "viewer",
    "client.disableDataExport": "true",  # its own CSV would not be guarded against formulas
    "client.showErrorDetails": "none",
    "client.showErrorLinks": "false",
    "logger.hideWelcomeMessage": "true",  # which may ask a web service for this machine's address
    "logger.level": "warning",
    "runner.magicEnabled": "false",
    "theme.light.primaryColor": BLUE,  # under `theme` alone, it would leave only one theme
    "theme.dark.primaryColor": BLUE,
}

log = logging.getLogger("frametie")


def serve(database_url: str, address: str, port: int, with_worker: bool) -> None:
    """Serve the dashboard until Ctrl-C or SIGTERM."""
    # In the environment, since every user of the machine can read a command line.
    environment = os.environ | {"FRAMETIE_DB": database_url}
    if address in OWN_NAMES:  # or a web page could reach it by DNS rebinding
        environment[ALLOWED_HOSTS] = environment.get(ALLOWED_HOSTS) or " ".join(OWN_NAMES)
    worker = ["-m", "frametie", "worker"]

    with suppress(KeyboardInterrupt), ExitStack() as children:
        if threading.current_thread() is threading.main_thread():
            for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                usual = signal.signal(stop, signal.default_int_handler)
                children.callback(signal.signal, stop, usual)
        server = children.enter_context(_child(_streamlit(address, port), environment))
        working = children.enter_context(_child(worker, environment)) if with_worker else None
        while server.poll() is None and not _is_listening(address, port):
            time.sleep(POLL_S)
        if server.poll() is None:
            host = f"[{address}]" if ":" in address else address
            log.info(f"The dashboard is at http://{host}:{port}. Ctrl-C stops it.")
        while server.poll() is None:
            if working and working.poll() is not None and working.returncode < 0:
                log.warning("The worker was killed, perhaps for want of memory. Starting another.")
                working = children.enter_context(_child(worker, environment))
            time.sleep(POLL_S)
        if server.returncode:
            raise FrametieError(f"Streamlit stopped with status {server.returncode}.")


def check_address(address: str, port: int) -> None:
    """Refuse what cannot be listened on, and warn of what others can reach."""
    if not 0 < port < 2**16:
        raise FrametieError(f"A port is a number from 1 to 65535, and not {port}.")
    try:
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        with socket.create_server((address, port), family=family) as trial:
            bound = trial.getsockname()[0]
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise FrametieError(
            f"Cannot listen on port {port} of {address}: {cause}. "
            "Choose another with --port or --address."
        ) from None
    if not ipaddress.ip_address(bound).is_loopback:
        log.warning("The dashboard has no login: whoever reaches it can change the archive.")


def _streamlit(address: str, port: int) -> list[str]:
    options = OPTIONS | {"server.address": address, "server.port": str(port)}
    flags = [f"--{name}={value}" for name, value in options.items()]
    return ["-m", "streamlit", "run", str(APP), *flags]


@contextmanager
def _child(arguments: list[str], environment: dict[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    # -P keeps the current folder off the path, where a `solver.py` would shadow ours.
    child = subprocess.Popen(
        [sys.executable, "-P", *arguments],
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C comes to us alone, and each child is told once
    )
    try:
        yield child
    finally:
        child.terminate()
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            child.wait(PATIENCE_S)
        child.kill()
        child.wait()


def _is_listening(address: str, port: int) -> bool:
    with suppress(OSError), socket.create_connection((address, port), timeout=1):
        return True
    return False
