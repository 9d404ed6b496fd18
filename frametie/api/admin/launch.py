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
from frametie.api.arguments import checked

APP = Path(__file__).parents[3] / "dashboard" / "app.py"
BLUE, LIGHTER_BLUE = "#0072B2", "#2B90D0"
OWN_NAMES = ("127.0.0.1", "localhost")
ALLOWED_HOSTS = "STREAMLIT_SERVER_ALLOWED_HOSTS"  # behind a proxy, the user adds its name
SIGN_IN = "FRAMETIE_SIGN_IN"  # tells the pages to ask for it
OWN_LOGIN = ("PGUSER", "PGPASSWORD", "PGPASSFILE")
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
    "runner.postScriptGC": "false",  # a full collection would hold up every page
    "runner.magicEnabled": "false",
    "theme.light.primaryColor": BLUE,  # under `theme` alone, it would leave only one theme
    "theme.dark.primaryColor": LIGHTER_BLUE,
}

log = logging.getLogger("frametie")


@checked
def serve_dashboard(
    db: str | Path | None = None,
    *,
    address: str = "127.0.0.1",
    port: int = 8501,
    worker: bool = True,
    sign_in: bool = False,
) -> None:
    """Serve the dashboard until Ctrl-C, with a `worker` for its solves. `db` is as for `Archive`.

    With `sign_in`, which needs a PostgreSQL server, each visitor gives their own name and password
    there, and their role decides what they may do. The pages then have no rights of their own, and
    only the worker uses the user in `db`. Without it, every visitor acts as that user.

    >>> frametie.serve_dashboard(port=8600)  # doctest: +SKIP
    >>> frametie.serve_dashboard(port=0)
    Traceback (most recent call last):
    archive.base.errors.FrametieError: A port is a number from 1 to 65535, and not 0.
    """
    from archive.admin.database import open_database

    sign_in = sign_in or bool(os.environ.get(SIGN_IN))
    # Secrets go in the environment, since every user of the machine can read a command line.
    ours = {name: value for name, value in os.environ.items() if name != SIGN_IN}
    pages = _for_signing_in(ours, db) if sign_in else None
    if warning := warning_for(_bound_address(address, port), sign_in):
        log.warning(warning)
    if pages and not worker:
        _serve(address, port, pages, None)
        return
    with open_database(db) as database:
        ours["FRAMETIE_DB"] = database.url
        _serve(address, port, pages or ours, ours if worker else None)


def warning_for(address: str, sign_in: bool) -> str | None:
    """What to say of a dashboard that listens on this numeric address."""
    if ipaddress.ip_address(address).is_loopback:
        return None
    if sign_in:
        return (
            "Warning: other machines may reach this dashboard, and it does not encrypt. Unless "
            "they come through a proxy with HTTPS, passwords cross the network in the clear."
        )
    return (
        "Warning: other machines may reach this dashboard, and it has no sign-in. Whoever reaches "
        "it can read and change the archive. On a PostgreSQL server, add --sign-in."
    )


def _for_signing_in(environment: dict[str, str], db: str | Path | None) -> dict[str, str]:
    """The environment of pages that know where the database is, but have no way in."""
    from archive.admin.database import NO_FOLDER, options_of
    from archive.db.logins import without_login

    if not NO_FOLDER.search(url := str(db or environment.get("FRAMETIE_DB", ""))):
        raise FrametieError(
            "Signing in needs a PostgreSQL server with users of its own: set FRAMETIE_DB to its "
            "postgresql:// URL. The embedded server has one user, and needs no sign-in."
        )
    kept = {name: value for name, value in environment.items() if name not in OWN_LOGIN}
    return kept | {"FRAMETIE_DB": without_login(options_of(url)), SIGN_IN: "1"}


def _serve(
    address: str, port: int, environment: dict[str, str], of_worker: dict[str, str] | None
) -> None:
    """Until Ctrl-C or SIGTERM. `of_worker` is the worker's environment, if there is to be one."""
    if address in OWN_NAMES:  # or a web page could reach it by DNS rebinding
        environment[ALLOWED_HOSTS] = environment.get(ALLOWED_HOSTS) or " ".join(OWN_NAMES)
    worker = ["-m", "frametie", "worker"]

    with suppress(KeyboardInterrupt), ExitStack() as children:
        if threading.current_thread() is threading.main_thread():
            for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                usual = signal.signal(stop, signal.default_int_handler)
                children.callback(signal.signal, stop, usual)
        server = children.enter_context(_child(_streamlit(address, port), environment))
        working = children.enter_context(_child(worker, of_worker)) if of_worker else None
        while server.poll() is None and not _is_listening(address, port):
            time.sleep(POLL_S)
        if server.poll() is None:
            host = f"[{address}]" if ":" in address else address
            log.info(f"The dashboard is at http://{host}:{port}. Ctrl-C stops it.")
        while server.poll() is None:
            if working and working.poll() is not None and working.returncode < 0:
                log.warning("The worker was killed, perhaps for want of memory. Starting another.")
                working = children.enter_context(_child(worker, of_worker or {}))
            time.sleep(POLL_S)
        if server.returncode:
            raise FrametieError(f"Streamlit stopped with status {server.returncode}.")


def _bound_address(address: str, port: int) -> str:
    """The numeric form of an address. One that cannot be listened on is refused."""
    if not 0 < port < 2**16:
        raise FrametieError(f"A port is a number from 1 to 65535, and not {port}.")
    try:
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        with socket.create_server((address, port), family=family) as trial:
            return str(trial.getsockname()[0])
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise FrametieError(
            f"Cannot listen on port {port} of {address}: {cause}. "
            "Choose another with --port or --address."
        ) from None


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
