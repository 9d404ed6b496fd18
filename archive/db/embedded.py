"""A private PostgreSQL server that runs for as long as some process uses it.

Everything is in one folder that only its owner can enter: the data, the log, the socket and three
file locks. The kernel frees a lock when its holder dies, so none goes stale after `kill -9`.

    turn.lock     held by the one process that is starting, joining or stopping the server
    users.lock    shared by the processes that use the server; the last one to leave stops it
    server.lock   inherited by the server's processes, so it is free only when all are gone
"""

import atexit
import hashlib
import logging
import os
import shutil
import signal
import socket
import stat
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Self
from urllib.parse import quote

from psycopg import pq

from archive.base.errors import FrametieError
from archive.db.postgres_programs import MAJOR_VERSION, Launcher, launcher_for

if sys.platform != "win32":
    import fcntl

PORT = 5432  # only a part of the socket's name: nothing listens on the network
SOCKET_NAME = f".s.PGSQL.{PORT}"
PID_FILE = "postmaster.pid"
LONGEST_SOCKET_PATH = 103  # bytes, on macOS; Linux allows 107
PATIENCE_S = 300  # recovery after a crash may have to replay max_wal_size of log
POLL_S, LONGEST_POLL_S = 0.002, 0.1
LEAST_FREE_MIB = 16  # one file of the write-ahead log, for want of which the server stops
GRACE_S = 2  # a server that is starting or stopping is without its pid file for a moment

SETTINGS = {
    "cluster_name": "frametie-embedded",  # by which migration 0006 knows to trust FRAMETIE_USER
    "listen_addresses": "",
    "port": str(PORT),
    "unix_socket_permissions": "0700",
    "shared_buffers": "256MB",
    "work_mem": "64MB",
    "maintenance_work_mem": "256MB",
    "max_wal_size": "4GB",  # a bulk COPY should not wait for checkpoints
    "jit": "off",  # compiling takes longer than our queries do
    "timezone": "UTC",
    "log_timezone": "UTC",
}


class EmbeddedServer:
    """One use of the server that keeps its files under `folder`. It is made and started on need."""

    def __init__(self, folder: Path) -> None:
        if sys.platform == "win32":
            raise FrametieError(
                "The embedded database runs on Linux and macOS only. On Windows, use WSL or set "
                "FRAMETIE_DB to the postgresql:// URL of a server."
            )
        self.home = folder.expanduser().resolve() / "postgresql"
        self.data = self.home / "data"
        self.log = self.home / "server.log"
        self.socket_folder = socket_folder_for(self.home)
        try:
            self._join()
        except OSError as error:
            raise FrametieError(f"Cannot keep a database in {folder}: {error}") from error
        atexit.register(self.close)

    def url(self, database: str = "postgres") -> str:
        host = quote(str(self.socket_folder))
        return f"postgresql://postgres@/{database}?host={host}&port={PORT}"

    def close(self) -> None:
        """Leave the server, and stop it if no one else is using it."""
        if self._use.closed:
            return
        atexit.unregister(self.close)
        with suppress(FileNotFoundError), self._use, self._turn():
            if full := self._want_of_space():  # a server that it stopped could tell no client
                logging.getLogger("frametie").warning(full)
            fcntl.flock(self._use, fcntl.LOCK_UN)
            if is_free(self.home / "users.lock"):
                self._stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def _turn(self) -> Iterator[IO[str]]:
        with (self.home / "turn.lock").open("a") as turn:
            fcntl.flock(turn, fcntl.LOCK_EX)
            yield turn

    def _join(self) -> None:
        self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.home.chmod(0o700)
        with self._turn() as turn:
            self._refuse_if_cut_off()
            self._wait_until(lambda: self._is_ready() or self._is_gone(), "start or stop")
            if self._is_gone():
                launcher = launcher_for(self.home)
                if not self.data.exists():
                    self._create(launcher, turn)
                self._start(launcher)
            self._use = (self.home / "users.lock").open("a")
            fcntl.flock(self._use, fcntl.LOCK_SH)

    def _refuse_if_cut_off(self) -> None:
        """A running server never makes its socket or its pid file again, so waiting is no use."""
        deadline = time.monotonic() + GRACE_S
        while (lost := self._lost_file()) and not self._is_gone():
            if time.monotonic() > deadline:
                pid = (self.home / "server.lock").read_text()
                raise FrametieError(
                    f"The database is running, but {lost} has been removed. "
                    f"Stop it with `kill -INT {pid}`, which loses nothing, and try again."
                )
            time.sleep(POLL_S)

    def _lost_file(self) -> Path | None:
        needed = self.socket_folder / SOCKET_NAME if self._says_ready() else self.data / PID_FILE
        return None if needed.exists() else needed

    def _create(self, launcher: Launcher, turn: IO[str]) -> None:
        """Run initdb aside and rename its work, so that the data folder is whole or absent."""
        unfinished = self.home / "unfinished"
        shutil.rmtree(unfinished, ignore_errors=True)
        initdb = launcher.start(
            "initdb",
            f"--pgdata={unfinished}",
            "--username=postgres",
            "--auth-local=trust",  # the socket's folder is the guard
            "--auth-host=reject",
            "--encoding=UTF8",
            "--locale=C",
            stdout=subprocess.PIPE,
            pass_fds=[turn.fileno()],  # should we be killed, the next process waits for initdb
        )
        output = initdb.communicate()[0].decode(errors="replace")
        if initdb.returncode != 0:
            raise FrametieError(f"Cannot create a database in {self.home}:\n{last_lines(output)}")
        unfinished.rename(self.data)

    def _start(self, launcher: Launcher) -> None:
        self._check_version()
        self._clear_after_crash()
        make_private_folder(self.socket_folder, self.home.stat().st_uid, launcher)
        settings = SETTINGS | {"unix_socket_directories": f'"{self.socket_folder}"'}
        if self.log.exists():
            self.log.replace(self.home / "previous.log")
        with (self.home / "server.lock").open("w") as alive, self.log.open("w") as log:
            fcntl.flock(alive, fcntl.LOCK_EX)
            server = launcher.start(
                "postgres",
                *("-D", str(self.data)),
                *(f"--{name}={value}" for name, value in settings.items()),
                stdout=log,
                pass_fds=[alive.fileno()],
                start_new_session=True,  # our Ctrl-C must not stop a server that others use
            )
            alive.write(str(server.pid))
        threading.Thread(target=server.wait, daemon=True).start()  # leaves no zombie
        self._wait_until(lambda: self._is_ready() or self._is_gone(), "start")
        if self._is_gone():
            cause = last_lines(self.log.read_text(errors="replace"))
            said = f"The database in {self.home} did not start:\n{cause}\n{self._want_of_space()}"
            raise FrametieError(said.rstrip())

    def _want_of_space(self) -> str:
        """A sentence, if the disk is as good as full."""
        free_mib = shutil.disk_usage(self.home).free / 2**20
        return (free_mib < LEAST_FREE_MIB) * (
            f"The database's disk is full: {self.home} has {free_mib:.0f} MiB left. Free some "
            "space, but remove nothing in that folder. What was stored is safe."
        )

    def _stop(self) -> None:
        # If it is told to stop while it restarts after a crash, PostgreSQL may hang.
        self._wait_until(lambda: not self._is_listening() or self._is_ready(), "recover")
        if self._is_ready():
            os.kill(int(self._status()[0]), signal.SIGINT)  # PostgreSQL's "fast" shutdown
            self._wait_until(self._is_gone, "stop")
        if self.socket_folder != self.home:
            with suppress(OSError):
                self.socket_folder.rmdir()

    def _check_version(self) -> None:
        version = (self.data / "PG_VERSION").read_text().strip()
        if version != MAJOR_VERSION:
            raise FrametieError(
                f"{self.data} was made by PostgreSQL {version}, and this frametie runs "
                f"PostgreSQL {MAJOR_VERSION}. Use the frametie that made it, or pg_upgrade."
            )

    def _clear_after_crash(self) -> None:
        """Remove a dead server's pid files: PostgreSQL heeds them if the pid is in use again.

        Those of a server that someone started by hand are left, and PostgreSQL refuses to start.
        """
        if self._status()[:1] == [(self.home / "server.lock").read_text()]:
            (self.data / PID_FILE).unlink()
            (self.socket_folder / f"{SOCKET_NAME}.lock").unlink(missing_ok=True)

    def _status(self) -> list[str]:
        """The lines of postmaster.pid: the first is the pid and the eighth is the state."""
        try:
            return (self.data / PID_FILE).read_text(errors="replace").splitlines()
        except FileNotFoundError:
            return []

    def _says_ready(self) -> bool:
        return [state.strip() for state in self._status()[7:]] == ["ready"]

    def _is_ready(self) -> bool:
        """A server that is recovering from a crash of its own listens, and turns clients away."""
        return self._is_listening() and pq.PGconn.ping(self.url().encode()) != pq.Ping.REJECT

    def _is_listening(self) -> bool:
        if not self._says_ready():
            return False
        with socket.socket(socket.AF_UNIX) as probe:  # a killed server still says "ready"
            return probe.connect_ex(str(self.socket_folder / SOCKET_NAME)) == 0

    def _is_gone(self) -> bool:
        return is_free(self.home / "server.lock")

    def _wait_until(self, done: Callable[[], bool], action: str) -> None:
        start = time.monotonic()
        while not done():
            if (waited_s := time.monotonic() - start) > PATIENCE_S:
                raise FrametieError(
                    f"The database did not {action} within {PATIENCE_S} s. See {self.log}."
                )
            time.sleep(min(POLL_S + waited_s / 50, LONGEST_POLL_S))


def is_free(lock: Path) -> bool:
    with lock.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        fcntl.flock(file, fcntl.LOCK_UN)
        return True


def socket_folder_for(home: Path) -> Path:
    """`home`, unless a socket cannot be addressed there."""
    path = os.fsencode(home / SOCKET_NAME)
    if len(path) <= LONGEST_SOCKET_PATH and not set(path) & set(b',"'):  # a comma makes a list
        return home
    # Not TMPDIR: it may be long too, and may differ between two processes that must meet.
    return Path("/tmp") / f"frametie-{hashlib.sha256(path).hexdigest()[:16]}"


def make_private_folder(folder: Path, owner: int, launcher: Launcher) -> None:
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
        launcher.hand_over(folder)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != owner or found.st_mode & 0o077:
        raise FrametieError(f"{folder} is open to other users, so the database will not use it.")


def last_lines(output: str) -> str:
    return "\n".join(f"    {line}" for line in output.strip().splitlines()[-5:])
