"""Downloading: one request at a time, with patience for passing faults and none for a dead host."""

import email.utils
import gzip
import io
import os
import re
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import IO, Any, Self, TypeVar

import httpx

from archive.base.errors import FrametieError
from archive.base.text import GZIP_MAGIC, quotable

T = TypeVar("T")

CONNECT_TIMEOUT_S = 3.0
READ_TIMEOUT_S = 120.0  # of silence; the MPC builds a whole reply before it sends any
LONGEST_DOWNLOAD_S = 900.0  # of one try
LARGEST_REPLY_BYTES = 128 << 20  # the most observed bodies have some 20,000 records of 1 kB in ADES
LARGEST_FILE_BYTES = 2 << 30
BETWEEN_REQUESTS_S = 0.5  # to one host
BACK_OFF_S = (0.5, 2.0, 8.0)  # the pause before each further try
LONGEST_PAUSE_S = 120.0  # a host that asks for more is left alone until the next fetch
PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
FAILURES_IN_A_ROW = 3  # one or two may be those files' own fault; three are the host's

# Why a request was refused, as JPL and the MPC say it in JSON, and as TAP does in a VOTable.
EXPLANATION = re.compile(
    rb'"message"\s*:\s*"([^"]+)|value="ERROR"[^>]*>\s*(?:<!\[CDATA\[)?([^<\]]+)'
)

Report = Callable[[int, int | None], object]  # bytes so far, and in all where the server says


class DownloadError(FrametieError):
    """Why something could not be downloaded."""


class HostDownError(DownloadError):
    """Nothing else is worth asking of this host either."""


class SlowError(DownloadError):
    """Asking again would only make the host do the same long work."""


class PassingError(DownloadError):
    """Another try may succeed."""

    def __init__(self, cause: str, pause_s: float = 0.0) -> None:
        super().__init__(cause)
        self.pause_s = pause_s


def is_offline() -> bool:
    return os.environ.get("FRAMETIE_OFFLINE", "").lower() not in ("", "0", "false", "no")


def user_agent() -> str:
    """The services ask who is calling, so that they can write before they block anyone."""
    try:
        product = f"frametie/{version('frametie')}"
    except PackageNotFoundError:
        product = "frametie/unreleased"
    contact = " ".join(os.environ.get("FRAMETIE_CONTACT", "").split())
    plain = quotable(contact).encode("ascii", "replace").decode()
    return f"{product} ({plain})" if plain else product


class Downloader:
    """An HTTP client that remembers which hosts it has given up. It connects only when it must."""

    def __init__(self) -> None:
        self._given_up: dict[str, str] = {}
        self._failures: Counter[str] = Counter()
        self._last_asked: dict[str, float] = {}
        self._replies: dict[str, bytes] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if "_client" in vars(self):
            self._client.close()

    @cached_property
    def _client(self) -> httpx.Client:
        timeout = httpx.Timeout(READ_TIMEOUT_S, connect=CONNECT_TIMEOUT_S)
        headers = {"User-Agent": user_agent()}
        try:
            return httpx.Client(timeout=timeout, follow_redirects=True, headers=headers)
        except (ImportError, OSError, ValueError, httpx.InvalidURL):
            raise DownloadError("the proxy or certificate settings cannot be used") from None

    def get(self, url: str, report: Report, json: Any = None, form: Any = None) -> bytes:
        """A whole reply, gunzipped if need be. A `form` is posted."""

        def attempt() -> bytes:
            method, body = "POST" if form else "GET", io.BytesIO()
            with self._reply(method, url, json=json, data=form) as response:
                _copy(response, body, LARGEST_REPLY_BYTES, report)
            return _gunzipped(body.getvalue())

        report(0, None)
        return self._patiently(url, attempt)

    def get_once(self, url: str, report: Report) -> bytes:
        """As `get`, for a reply from which several files are made."""
        if url not in self._replies:
            self._replies[url] = self.get(url, report)
        return self._replies[url]

    def get_file(self, url: str, part: Path, report: Report) -> None:
        """Complete the file `part`, going on from where an earlier try or call broke off."""
        edition = part.with_name(f"{part.name}.edition")

        def attempt() -> None:
            headers = {"Accept-Encoding": "identity"}
            had = part.stat().st_size if part.exists() and edition.exists() else 0
            if had:  # the last byte is asked for again, so that the range cannot be empty
                headers |= {"Range": f"bytes={had - 1}-", "If-Range": edition.read_text()}
            with self._reply("GET", url, headers=headers) as response, part.open("ab") as file:
                if response.status_code != httpx.codes.PARTIAL_CONTENT:
                    file.seek(file.truncate(0))
                    edition.unlink(missing_ok=True)
                    if mark := _edition_of(response):
                        edition.write_text(mark)
                elif response.headers.get("Content-Range", "").startswith(f"bytes {had - 1}-"):
                    file.seek(file.truncate(had - 1))
                else:
                    edition.unlink(missing_ok=True)
                    raise PassingError(f"{host_of(url)} sent another part than was asked for")
                _copy(response, file, LARGEST_FILE_BYTES, report)

        report(0, None)
        self._patiently(url, attempt)
        edition.unlink(missing_ok=True)

    def _patiently(self, url: str, attempt: Callable[[], T]) -> T:
        if is_offline():
            raise DownloadError("no local copy, and FRAMETIE_OFFLINE forbids the network")
        host = host_of(url)
        if host in self._given_up:
            raise HostDownError(self._given_up[host])
        failures = self._failures.pop(host, 0)
        try:
            for pause_s in BACK_OFF_S:
                try:
                    return attempt()
                except PassingError as error:
                    time.sleep(max(pause_s, error.pause_s))
            return attempt()
        except (HostDownError, PassingError, SlowError) as error:
            self._failures[host] = failures + 1
            if isinstance(error, HostDownError) or self._failures[host] >= FAILURES_IN_A_ROW:
                self._given_up[host] = str(error)
            raise

    @contextmanager
    def _reply(self, method: str, url: str, **request: Any) -> Iterator[httpx.Response]:
        host = host_of(url)
        if host in self._last_asked:
            time.sleep(max(0.0, self._last_asked[host] + BETWEEN_REQUESTS_S - time.monotonic()))
        try:
            with self._client.stream(method, url, **request) as response:
                _check_status(response, host, "Range" in request.get("headers", ()))
                yield response
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            # A host that has answered before may only have had a bad moment.
            kind = PassingError if host in self._last_asked else HostDownError
            raise kind(f"{host} cannot be reached ({error})") from None
        except httpx.TimeoutException:
            raise SlowError(f"{host} did not answer in {READ_TIMEOUT_S:g} s") from None
        except (httpx.NetworkError, httpx.RemoteProtocolError):
            raise PassingError(f"{host} dropped the connection") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise DownloadError(f"the reply of {host} cannot be read ({error})") from None
        finally:
            self._last_asked[host] = time.monotonic()


def host_of(url: str) -> str:
    """What messages call a server. The whole address might hold a password."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise DownloadError("the address is not of the form https://host/path")
    return address.netloc.decode()


def explanation_in(reply: bytes) -> str:
    """A service's own words on what went wrong, in brackets, or nothing."""
    found = EXPLANATION.search(reply[:10_000])
    words = (found[1] or found[2]).decode(errors="replace").split() if found else []
    return f" ({quotable(' '.join(words)[:200])})" if words else ""


def _check_status(response: httpx.Response, host: str, ranged: bool) -> None:
    status = response.status_code
    if status == httpx.codes.OK or (ranged and status == httpx.codes.PARTIAL_CONTENT):
        return
    cause = f"{host} answered {status} {response.reason_phrase}"
    with suppress(httpx.HTTPError):
        cause += explanation_in(next(response.iter_bytes(10_000), b""))
    if status not in PASSING_STATUSES:
        raise DownloadError(cause)
    if (pause_s := _pause_asked(response.headers.get("Retry-After", ""))) > LONGEST_PAUSE_S:
        raise HostDownError(f"{cause}, and asks for a pause of {pause_s / 60:.0f} minutes")
    raise PassingError(cause, pause_s)


def _pause_asked(retry_after: str) -> float:
    """The header gives seconds, or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return email.utils.parsedate_to_datetime(retry_after).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0


def _edition_of(response: httpx.Response) -> str | None:
    """What If-Range can send, to be sure that the rest is of the same file."""
    tag = response.headers.get("ETag", "")
    mark = tag if tag.startswith('"') else response.headers.get("Last-Modified", "")
    return mark if mark.isascii() else None


def _copy(response: httpx.Response, out: IO[bytes], largest: int, report: Report) -> None:
    host, start = response.url.netloc.decode(), out.tell()
    length = response.headers.get("Content-Length", "")
    total = start + int(length) if length.isdecimal() else None
    deadline = time.monotonic() + LONGEST_DOWNLOAD_S
    try:
        for piece in response.iter_bytes():
            out.write(piece)
            if out.tell() > largest:
                raise DownloadError(f"{host} sent more than {largest:,} bytes")
            if time.monotonic() > deadline:
                raise SlowError(f"{host} did not finish in {LONGEST_DOWNLOAD_S:g} s")
            report(start + response.num_bytes_downloaded, total)
    except httpx.TimeoutException:
        raise PassingError(f"{host} stalled in the middle of its reply") from None


def _gunzipped(reply: bytes) -> bytes:
    if not reply.startswith(GZIP_MAGIC):
        return reply
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(reply)).read(LARGEST_REPLY_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise DownloadError("the reply is a damaged gzip file") from None
    if len(unpacked) > LARGEST_REPLY_BYTES:
        raise DownloadError(f"the reply unpacks to more than {LARGEST_REPLY_BYTES:,} bytes")
    return unpacked
