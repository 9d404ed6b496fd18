"""Downloading, with patience for passing faults and none for a host that is not there."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any, Self

import httpx

from archive.base.errors import FrametieError

CONNECT_TIMEOUT_S = 3.0
READ_TIMEOUT_S = 30.0  # of silence; the MPC builds a whole reply before it sends any
LONGEST_DOWNLOAD_S = 900.0
LARGEST_REPLY_BYTES = 64 << 20  # (433) Eros, among the most observed, has 1.4 MB
BACK_OFF_S = (0.5, 1.0, 2.0)  # the pause before each further try
LONGEST_PAUSE_S = 10.0  # whatever Retry-After asks for
PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
FAILURES_IN_A_ROW = 2  # one download that fails every try may be that file's fault; two, the host's

Report = Callable[[int, int | None], object]  # bytes so far, and in all where the server says


class DownloadError(FrametieError):
    """Why something could not be downloaded."""


class HostDownError(DownloadError):
    """Nothing else is worth asking of this host either."""


class PassingError(DownloadError):
    """Another try may succeed."""

    def __init__(self, cause: str, retry_after: str = "") -> None:
        super().__init__(cause)
        self.pause_s = min(float(retry_after), LONGEST_PAUSE_S) if retry_after.isdecimal() else 0.0


class Downloader:
    """An HTTP client that remembers which hosts it has given up."""

    def __init__(self) -> None:
        timeout = httpx.Timeout(READ_TIMEOUT_S, connect=CONNECT_TIMEOUT_S)
        try:
            self._client = httpx.Client(
                timeout=timeout, follow_redirects=True, headers={"User-Agent": "frametie"}
            )
        except (ImportError, OSError, ValueError, httpx.InvalidURL):
            raise DownloadError("the proxy or certificate settings cannot be used") from None
        self._given_up: dict[str, str] = {}
        self._failures: Counter[str] = Counter()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.close()

    def get(self, url: str, report: Report, json: Any = None) -> bytes:
        host = host_of(url)
        if host in self._given_up:
            raise HostDownError(self._given_up[host])
        try:
            content = self._get_patiently(url, report, json)
        except HostDownError as error:
            self._given_up[host] = str(error)
            raise
        except PassingError as error:
            self._failures[host] += 1
            if self._failures[host] >= FAILURES_IN_A_ROW:
                self._given_up[host] = str(error)
            raise
        self._failures[host] = 0
        return content

    def _get_patiently(self, url: str, report: Report, json: Any) -> bytes:
        for pause_s in BACK_OFF_S:
            try:
                return self._get_once(url, report, json)
            except PassingError as error:
                time.sleep(max(pause_s, error.pause_s))
        return self._get_once(url, report, json)

    def _get_once(self, url: str, report: Report, json: Any) -> bytes:
        host = host_of(url)
        report(0, None)
        try:
            with self._client.stream("GET", url, json=json) as response:
                check_status(response, host)
                return read_body(response, host, report)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            raise HostDownError(f"{host} cannot be reached ({error})") from None
        except httpx.TimeoutException:
            raise HostDownError(f"{host} did not answer in {READ_TIMEOUT_S:g} s") from None
        except (httpx.NetworkError, httpx.RemoteProtocolError):
            raise PassingError(f"{host} dropped the connection") from None
        except httpx.HTTPError as error:
            raise DownloadError(f"the reply of {host} cannot be read ({error})") from None


def host_of(url: str) -> str:
    """What messages call a server. The whole address might hold a password."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise DownloadError("the address is not of the form https://host/path")
    return address.netloc.decode()


def check_status(response: httpx.Response, host: str) -> None:
    cause = f"{host} answered {response.status_code} {response.reason_phrase}"
    if response.status_code in PASSING_STATUSES:
        raise PassingError(cause, response.headers.get("Retry-After", ""))
    if response.status_code != httpx.codes.OK:
        raise DownloadError(cause)


def read_body(response: httpx.Response, host: str, report: Report) -> bytes:
    length = response.headers.get("Content-Length", "")
    total = int(length) if length.isdecimal() else None
    deadline = time.monotonic() + LONGEST_DOWNLOAD_S
    body = bytearray()
    try:
        for piece in response.iter_bytes():
            body += piece
            if len(body) > LARGEST_REPLY_BYTES:
                raise DownloadError(f"{host} sent more than {LARGEST_REPLY_BYTES:,} bytes")
            if time.monotonic() > deadline:
                raise HostDownError(f"{host} did not finish in {LONGEST_DOWNLOAD_S:g} s")
            report(response.num_bytes_downloaded, total)
    except httpx.TimeoutException:
        raise PassingError(f"{host} stalled in the middle of its reply") from None
    return bytes(body)
