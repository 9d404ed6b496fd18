"""Querying an archive by the IVOA's Table Access Protocol (TAP), as Gaia's and VizieR's are.

A service cuts a long result short, and a long query off. So the rows are asked for a page at a
time, in the order of a key, each page from the last key of the one before. PyVO writes the requests
and reads the replies; they travel like any other download, with its pauses and further tries.
"""

import hashlib
import io
import shutil
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

from archive.base.errors import FrametieError
from archive.download.cache import cached, keep
from archive.download.client import Downloader, DownloadError, Report, explanation_in
from archive.formats.containers.typed import check_votable

PAGE_ROWS = 2000  # no service's limit is lower, so a shorter page is the last


@dataclass(frozen=True)
class TapQuery:
    """SELECT `select` FROM `table` WHERE `where`. `key` is a selected column of identifiers."""

    service: str
    select: str
    table: str
    where: str
    key: str

    def page(self, after: int | None) -> str:
        rest = "" if after is None else f" AND {self.key} > {after}"
        return (
            f"SELECT TOP {PAGE_ROWS} {self.select} FROM {self.table} "
            f"WHERE ({self.where}){rest} ORDER BY {self.key}"
        )

    @property
    def digest(self) -> str:
        return hashlib.sha256(f"{self.service} {self.page(None)}".encode()).hexdigest()[:16]


def cached_query(
    service: str,
    *,
    select: str,
    table: str,
    where: str,
    key: str,
    refresh: bool = False,
    progress: Callable[[str], object] | None = None,
    downloader: Downloader | None = None,
) -> Path:
    """A CSV file of all the rows, from the cache if it is there. Raises DownloadError.

    Give one `downloader` to a series of queries, so that it can pace them.
    """
    query = TapQuery(service, select, table, where, key)
    path = cached(f"{table}-{query.digest}.csv")
    if path.is_file() and not refresh:
        return path

    def report(done: int, _: int | None) -> None:
        if progress:
            progress(f"Querying {table}: {done:,} bytes")

    with Downloader() as own:
        return download_rows(query, path, downloader or own, report)


def download_rows(query: TapQuery, path: Path, downloader: Downloader, report: Report) -> Path:
    """Write the rows as CSV, with names in lower case. The pages of a broken call are reused."""
    folder, after = path.with_name(f".pages-{query.digest}"), None
    pages: list[bytes] = []

    def report_all(done: int, _: int | None) -> None:
        report(sum(map(len, pages)) + done, None)

    for number in count():
        if earlier := sorted(folder.glob(f"{number}_to_*.csv")):
            pages.append(earlier[0].read_bytes())
            after = int(earlier[0].stem.rpartition("_")[2])
            continue
        page, after = _page(query, after, downloader, report_all)
        pages.append(page)
        if after is None:
            break
        keep(folder / f"{number}_to_{after}.csv", page)
    keep(path, b"".join([pages[0], *(page.partition(b"\n")[2] for page in pages[1:])]))
    shutil.rmtree(folder, ignore_errors=True)
    return path


def _page(
    query: TapQuery, after: int | None, downloader: Downloader, report: Report
) -> tuple[bytes, int | None]:
    """The page as CSV, and its last key if more may follow."""
    from pyvo.dal import TAPQuery

    request = TAPQuery(query.service.rstrip("/"), query.page(after), maxrec=PAGE_ROWS)
    form = {**request, "FORMAT": "votable"}  # CSV could not say that it was cut short
    rows, overflowed = _rows_in(downloader.get(request.queryurl, report, form=form))
    rows.rename_columns(rows.colnames, [name.lower() for name in rows.colnames])
    keys: list[Any] = rows[query.key].tolist() if query.key in rows.colnames else [None]
    in_order = all(type(key) is int for key in keys) and keys == sorted(keys)
    if not in_order or (keys and after is not None and keys[0] <= after):
        raise DownloadError(f"the reply's rows are not in the order of {query.key}")
    if overflowed and not keys:
        raise DownloadError("the service cut its reply off before the first row")
    goes_on = overflowed or len(keys) >= PAGE_ROWS
    if goes_on and len(set(keys)) < len(keys):  # the next page might begin among equal keys
        if not (whole := keys.index(keys[-1])):
            raise DownloadError(f"more than a page of rows have the same {query.key}")
        rows, keys = rows[:whole], keys[:whole]
    text = io.StringIO()
    for column in rows.itercols():
        column.info.format = None  # the service's would round the numbers
    rows.write(text, format="ascii.csv", comment=False)
    return text.getvalue().encode(), keys[-1] if goes_on else None


def _rows_in(reply: bytes) -> tuple[Any, bool]:
    """An Astropy table, and whether the service says that it has cut it short."""
    from astropy.io import votable
    from pyvo.dal import DALAccessError, TAPResults

    try:
        check_votable(reply, "The reply")
        with warnings.catch_warnings(action="ignore"):
            results = TAPResults(votable.parse(io.BytesIO(reply), verify="ignore"))
            return results.to_table(), results.status[0].upper() == "OVERFLOW"
    except (DALAccessError, FrametieError, ExpatError, ValueError, LookupError):
        cause = explanation_in(reply) or explanation_in(reply[-5000:])
        raise DownloadError(
            f"the query failed{cause}" if cause else "the reply is not a whole VOTable"
        ) from None
