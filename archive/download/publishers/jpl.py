"""JPL's small-body services: a body's orbit with its covariance, and its radar astrometry."""

import json
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from archive.base.units import DAY_S
from archive.download.cache import Wanted, cached, keep
from archive.download.client import Downloader, DownloadError, Report, explanation_in
from archive.download.services import Service, address

ORBIT_SUFFIX, RADAR_SUFFIX = ".sbdb.json", ".radar.json"
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


def orbit(body: str) -> Wanted:
    path = cached(body + ORBIT_SUFFIX)

    def download(downloader: Downloader, report: Report) -> Path:
        query = {"sstr": body, "full-prec": "true", "phys-par": "true", "cov": "mat"}
        reply = downloader.get(_url("SBDB", query), report)
        try:
            found = json.loads(reply)
            is_its_own = not body.isdigit() or found["object"].get("des", body) == body
            if is_its_own and found["orbit"]["elements"]:
                return keep(path, as_file(found))
        except MALFORMED:
            pass
        raise DownloadError(f"the reply holds no orbit of one body{explanation_in(reply)}")

    return Wanted(f"the orbit of ({body})", download, [path], fresh_s=DAY_S)


def radar(body: str) -> Wanted:
    """The body's part of JPL's whole list, which is short, and is asked for once in a fetch.

    Most bodies have none. Asked for one of those, the service may answer as it does to a bad
    request, and then having none could not be told from a failure.
    """
    path = cached(body + RADAR_SUFFIX)

    def download(downloader: Downloader, report: Report) -> Path:
        reply = downloader.get_once(_url("RADAR", {"coords": "1"}), report)
        try:
            found = json.loads(reply)
            place = found["fields"].index("des")
            if len(found["data"]) == int(found["count"]) > 0:
                rows = [row for row in found["data"] if row[place] == body]
                return keep(path, as_file(found | {"data": rows, "count": str(len(rows))}))
        except MALFORMED:
            pass
        raise DownloadError(f"the reply is not JPL's radar astrometry{explanation_in(reply)}")

    return Wanted(f"the radar astrometry of ({body})", download, [path], fresh_s=DAY_S)


def as_file(reply: Any) -> bytes:
    """JPL's keys come in any order. Sorted, the same reply is the same file."""
    return json.dumps(reply, sort_keys=True).encode()


def _url(service: Service, query: dict[str, str]) -> str:
    return f"{address(service)}?{urlencode(query, quote_via=quote)}"  # a blank must be %20
