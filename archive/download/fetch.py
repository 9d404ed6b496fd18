"""Getting the data that we may not ship: from the user's folder, the cache or the source.

FRAMETIE_DATA       a folder that is searched first, with its subfolders
FRAMETIE_CACHE      where downloads are kept (default: the user's cache folder)
FRAMETIE_OFFLINE    1 forbids the network
FRAMETIE_CDS_URL    the folder that holds the Hipparcos annex, in place of CDS_URL
FRAMETIE_MPC_URL    the MPC's observations service, in place of MPC_URL
FRAMETIE_SBDB_URL   JPL's small-body lookup service, in place of SBDB_URL
"""

import gzip
import io
import json
import logging
import os
import re
import uuid
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

import platformdirs

from archive.download.client import LARGEST_REPLY_BYTES, Downloader, DownloadError, Report
from archive.download.local_files import (
    ANNEX_NAMES,
    GZIP_MAGIC,
    find_annex,
    find_ground_files,
    first_body,
)
from archive.download.results import Missing, Origin
from archive.formats.mpc import obs80

CDS_URL = "https://cdsarc.cds.unistra.fr/ftp/cats/I/239/"
MPC_URL = "https://data.minorplanetcenter.net/api/get-obs"
SBDB_URL = "https://ssd-api.jpl.nasa.gov/sbdb.api"
ORBIT_SUFFIX = ".sbdb.json"

# The eight fields of solar_ha.dat, the last of which is 1 for NDAC and 2 for FAST.
ANNEX_RECORD = re.compile(rb"([-+. 0-9]+\|){7}[12]\s*")

Progress = Callable[[str, int, int | None], object]  # what, bytes so far, bytes in all if known

log = logging.getLogger("frametie")


class Found(NamedTuple):
    what: str  # "Hipparcos annex", "(4)"
    body: int | str | None  # None for the annex
    path: Path
    origin: Origin

    @property
    def is_orbit(self) -> bool:
        return self.path.name.endswith(ORBIT_SUFFIX)


@dataclass(frozen=True)
class Files:
    found: list[Found]
    missing: list[Missing]


class Wanted(NamedTuple):
    what: str
    body: int | str | None
    local: Path | None
    cached: Path
    download: Callable[[Downloader, Report], bytes]


def find_or_fetch(
    bodies: Iterable[int | str] = (),
    *,
    annex: bool = True,
    orbits: Iterable[int | str] = (),
    refresh: bool = False,
    progress: Progress | None = None,
) -> Files:
    """Get the Hipparcos abscissae, the observations of `bodies`, and the orbits of `orbits`.

    `refresh` passes over local and cached files. What cannot be had is reported, not raised: the
    caller may do with less.
    """
    fetched = Files([], [])
    with ExitStack() as resources:
        downloader = cache(lambda: resources.enter_context(Downloader()))  # made if it is needed
        for wanted in [*list_wanted(bodies, annex), *map(wanted_orbit, dict.fromkeys(orbits))]:
            try:
                found = obtain(wanted, refresh, downloader, progress or (lambda *_: None))
                fetched.found.append(found)
            except DownloadError as error:
                fetched.missing.append(Missing(wanted.what, wanted.body, str(error)))
    return fetched


def report_missing(missing: Sequence[Missing]) -> None:
    by_cause = defaultdict(list)
    for each in missing:
        by_cause[each.why].append(each.what)
    for why, names in by_cause.items():
        log.warning("No file for %s: %s.", ", ".join(names), why)


def wanted_orbit(body: int | str) -> Wanted:
    cached = cache_folder() / f"{body}{ORBIT_SUFFIX}"
    return Wanted(f"the orbit of ({body})", body, None, cached, partial(download_orbit, body))


def list_wanted(bodies: Iterable[int | str], annex: bool) -> list[Wanted]:
    data, kept = data_folder(), cache_folder()
    wanted = []
    if annex:
        local = find_annex(data) if data else None
        wanted.append(Wanted("Hipparcos annex", None, local, kept / "solar_ha.dat", download_annex))
    ground = {str(n): path for n, path in find_ground_files(data).items()} if data else {}
    for body in dict.fromkeys(bodies):
        download = partial(download_body, body)
        wanted.append(
            Wanted(f"({body})", body, ground.get(str(body)), kept / f"{body}.obs80", download)
        )
    return wanted


def obtain(
    wanted: Wanted, refresh: bool, downloader: Callable[[], Downloader], progress: Progress
) -> Found:
    found = partial(Found, wanted.what, wanted.body)
    if wanted.local is not None and not refresh:
        return found(wanted.local, "data")
    if wanted.cached.is_file() and not refresh:
        return found(wanted.cached, "cache")
    if is_offline():
        raise DownloadError("no local copy, and FRAMETIE_OFFLINE forbids the network")
    content = wanted.download(downloader(), partial(progress, wanted.what))
    try:
        write_atomically(wanted.cached, content)
    except OSError as error:
        cause = f"cannot write to {wanted.cached.parent} ({error.strerror}): set FRAMETIE_CACHE"
        raise DownloadError(cause) from None
    return found(wanted.cached, "download")


def data_folder() -> Path | None:
    if not (setting := os.environ.get("FRAMETIE_DATA")):
        return None
    if not (folder := Path(setting).expanduser()).is_dir():
        log.warning("FRAMETIE_DATA is %s, which is not a folder.", setting)
        return None
    return folder


def cache_folder() -> Path:
    setting = os.environ.get("FRAMETIE_CACHE")
    return Path(setting).expanduser() if setting else platformdirs.user_cache_path("frametie")


def is_offline() -> bool:
    return os.environ.get("FRAMETIE_OFFLINE", "").lower() not in ("", "0", "false", "no")


def download_annex(downloader: Downloader, report: Report) -> bytes:
    """CDS keeps some files gzipped and some not, so both names are tried."""
    folder = (os.environ.get("FRAMETIE_CDS_URL") or CDS_URL).rstrip("/")
    causes = []
    for name in ANNEX_NAMES:
        try:
            return annex_in(downloader.get(f"{folder}/{name}", report))
        except DownloadError as error:
            causes.append(str(error))
    raise DownloadError("; ".join(dict.fromkeys(causes)))


def annex_in(reply: bytes) -> bytes:
    if reply.startswith(GZIP_MAGIC):
        try:
            reply = gzip.GzipFile(fileobj=io.BytesIO(reply)).read(LARGEST_REPLY_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise DownloadError("the reply is a damaged gzip file") from None
    lines = reply.rstrip().splitlines() if len(reply) <= LARGEST_REPLY_BYTES else []
    if not lines or not all(map(ANNEX_RECORD.fullmatch, lines)):
        raise DownloadError("the reply is not the Hipparcos annex")
    return reply


def download_body(body: int | str, downloader: Downloader, report: Report) -> bytes:
    url = os.environ.get("FRAMETIE_MPC_URL") or MPC_URL
    reply = downloader.get(url, report, {"desigs": [str(body)], "output_format": ["OBS80"]})
    try:
        text = json.loads(reply)[0]["OBS80"]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise DownloadError("the reply is not that of the MPC's observations service") from None
    if not isinstance(text, str) or not holds_observations_of(body, text):
        raise DownloadError("the reply holds no observations of the body")
    return (text.removesuffix("\n") + "\n").encode(errors="replace")


def holds_observations_of(body: int | str, text: str) -> bool:
    """A body that is asked for by name or provisional designation may come under any other."""
    if str(body).isdigit():
        return first_body(text) == int(body)
    return obs80.SIGNATURE.match(text) is not None


def download_orbit(body: int | str, downloader: Downloader, report: Report) -> bytes:
    query = urlencode({"sstr": body, "full-prec": "true", "phys-par": "true"})
    reply = downloader.get(f"{os.environ.get('FRAMETIE_SBDB_URL') or SBDB_URL}?{query}", report)
    try:
        json.loads(reply)["orbit"]["elements"]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise DownloadError("the reply holds no orbit of one body") from None
    return reply


def write_atomically(path: Path, content: bytes) -> None:
    """A reader sees the whole file or none, even after a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        with unfinished.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
