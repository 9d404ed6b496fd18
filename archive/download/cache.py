"""Where a file is sought: in the user's folder, among earlier downloads, and at its publisher."""

import logging
import os
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import platformdirs

from archive.download.client import Downloader, DownloadError, Report, is_offline
from archive.download.results import Origin

log = logging.getLogger("frametie")


@dataclass(frozen=True)
class Wanted:
    """A file to be had. `download` puts it in the cache, and returns its path."""

    what: str  # "Hipparcos annex", "(4)"
    download: Callable[[Downloader, Report], Path]
    cached: Sequence[Path]  # the names under which an earlier download may lie
    local: Path | None = None  # in FRAMETIE_DATA
    fresh_s: float | None = None  # for how long a download stands; None if it never changes


class Found(NamedTuple):
    path: Path
    origin: Origin


def obtain(
    wanted: Wanted, downloader: Downloader, report: Report, refresh: bool, update: bool
) -> Found:
    """`refresh` always asks the publisher; `update` does if the cached copy is not fresh."""
    if wanted.local is not None and not refresh:
        return Found(wanted.local, "data")
    copies = [] if refresh else [path for path in wanted.cached if path.is_file()]
    if not copies:
        return Found(wanted.download(downloader, report), "download")
    newest = max(copies, key=lambda path: path.stat().st_mtime)
    age_s = time.time() - newest.stat().st_mtime
    if update and wanted.fresh_s is not None and age_s > wanted.fresh_s and not is_offline():
        try:
            return Found(wanted.download(downloader, report), "download")
        except DownloadError as error:
            log.warning(f"The earlier download of {wanted.what} is used, since {error}.")
    return Found(newest, "cache")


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


def cached(name: str) -> Path:
    return cache_folder() / name.replace("/", "_")  # as in the comet C/1995 O1


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        cause = f"cannot write to {folder} ({error.strerror}): set FRAMETIE_CACHE"
        raise DownloadError(cause) from None


def keep(path: Path, content: bytes) -> Path:
    """Write a file so that a reader sees all of it or none, even after a power cut."""
    with writing_to(path.parent):
        unfinished = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
        try:
            with unfinished.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            return unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
