"""The visitors of a shared dashboard: signing in, staying in, and slowing those who guess."""

from __future__ import annotations

import logging
import math
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from archive.admin.database import CONNECT_TIMEOUT_S
from archive.base.errors import FrametieError
from archive.db.faults import DatabaseRefusalError
from archive.db.logins import proven_url
from archive.db.roles import LONGEST_NAME_BYTES
from frametie.api.archive import Archive

IDLE_S = 8 * 3600
MOST_VISITS_OF_A_USER = 10  # each keeps a connection or two open
FORGET_S = 900
MOST_REMEMBERED = 100_000

log = logging.getLogger("frametie")
Clock = Callable[[], float]


class Failures:
    """After `free` failures under one key, each further one doubles the wait for the next try."""

    def __init__(self, free: int, longest_s: float, clock: Clock) -> None:
        self._free, self._longest_s, self._clock = free, longest_s, clock
        self._seen: dict[object, tuple[int, float]] = {}  # how many, and when; the stalest first

    def wait_s(self, key: object) -> float:
        count, last = self._seen.get(key, (0, 0.0))
        if count < self._free:
            return 0.0
        pause = min(2.0 ** min(count - self._free + 1, 30), self._longest_s)
        return max(last + pause - self._clock(), 0.0)

    def add(self, key: object) -> None:
        now = self._clock()
        while self._seen:
            stalest = next(iter(self._seen))
            if self._seen[stalest][1] > now - FORGET_S and len(self._seen) < MOST_REMEMBERED:
                break
            del self._seen[stalest]
        count, _ = self._seen.pop(key, (0, 0.0))
        self._seen[key] = (count + 1, now)

    def take_back(self, key: object) -> None:
        if key in self._seen:
            count, last = self._seen[key]
            self._seen[key] = (max(count - 1, 0), last)

    def forget(self, key: object) -> None:
        self._seen.pop(key, None)


@dataclass
class Visit:
    """One sign-in, with connections of its own."""

    user: str
    archive: Archive
    last_seen: float
    token: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)
    key: str = field(default_factory=secrets.token_hex)  # tells visits apart, and opens nothing


class Visits:
    """Who is signed in to the database at `server`, a URL that holds no user and no password.

    A password stays in this process's memory, for opening connections, until its visit ends.
    """

    def __init__(self, server: str, clock: Clock = time.monotonic) -> None:
        self._server, self._clock = server, clock
        self._open: dict[str, Visit] = {}
        self._of_names = Failures(free=3, longest_s=60, clock=clock)
        # Behind a proxy everyone has one address, so this limit is the milder.
        self._of_addresses = Failures(free=30, longest_s=5, clock=clock)
        self._lock = threading.Lock()

    def sign_in(self, user: str, password: str, address: str | None) -> Visit:
        """`address` is the one from which the visitor came, if that is known."""
        name = user.encode(errors="replace")[:LONGEST_NAME_BYTES]  # all that PostgreSQL reads
        with self._lock:
            if wait_s := max(self._of_names.wait_s(name), self._of_addresses.wait_s(address)):
                raise FrametieError(f"Too many tries have failed. Wait {math.ceil(wait_s)} s.")
            # A try counts as failed until it succeeds, or many could be made at once.
            self._of_names.add(name)
            self._of_addresses.add(address)
        try:
            url = proven_url(self._server, user, password, CONNECT_TIMEOUT_S)
        except FrametieError:
            # Without the name, since that is where a password gets typed by mistake.
            log.warning(f"A sign-in from {address or 'this machine'} has failed.")
            raise
        with self._lock:
            self._of_names.forget(name)
            self._of_addresses.take_back(address)
        return self._begin(name.decode(errors="ignore"), url)

    def find(self, token: str | None) -> Visit | None:
        """The visit with this token, unless it has ended."""
        with self._lock:
            now = self._clock()
            idle = [each for each in self._open.values() if each.last_seen < now - IDLE_S]
            if (found := self._open.get(token or "")) and found not in idle:
                found.last_seen = now
        for each in idle:
            self.sign_out(each.token)
        return self._open.get(token or "")

    def sign_out(self, token: str) -> None:
        if visit := self._open.pop(token, None):
            visit.archive.close()

    def _begin(self, user: str, url: str) -> Visit:
        try:
            visit = Visit(user, Archive(url), self._clock())
        except DatabaseRefusalError:
            raise FrametieError(
                f"{user} has no role in this archive. "
                "Its owner can give one with `frametie roles grant`."
            ) from None
        with self._lock:
            self._open[visit.token] = visit
            theirs = [each for each in list(self._open.values()) if each.user == user]
        for each in sorted(theirs, key=lambda each: each.last_seen)[:-MOST_VISITS_OF_A_USER]:
            self.sign_out(each.token)
        return visit
