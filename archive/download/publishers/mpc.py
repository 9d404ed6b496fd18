"""The Minor Planet Center: a body's observations, the list of stations, and all the orbits.

Its services take a GET request with a JSON body, and one body at a time.
"""

import gzip
import json
import re
import zlib
from pathlib import Path
from typing import Any

from archive.base.text import GZIP_MAGIC
from archive.base.units import DAY_S
from archive.download.cache import Wanted, cached, keep, writing_to
from archive.download.client import Downloader, DownloadError, Report, explanation_in
from archive.download.local_files import LocalFiles, first_body
from archive.download.services import address
from archive.formats.mpc import obs80
from archive.formats.orbits.mpcorb import LINE
from archive.reference.stations import mpc_stations

ADES_SUFFIX, ROWS_SUFFIX, OBS80_SUFFIX = ".mpc.xml", ".mpc.json", ".obs80"
MPCORB_FRESH_S = 30 * DAY_S  # each edition that is loaded adds over a million orbits
NONE_OF_THE_BODY = "the reply holds no observations of the body"


def observations(body: str, local: LocalFiles) -> Wanted:
    """As ADES, which keeps the observers' errors; in 80 columns only if there is nothing else."""

    def download(downloader: Downloader, report: Report) -> Path:
        for form in ("XML", "OBS80"):
            request = {"desigs": [body], "output_format": [form]}
            if found := _observations_in(downloader.get(address("MPC"), report, request), body):
                suffix, text = found
                content = (text.removesuffix("\n") + "\n").encode(errors="replace")
                return keep(cached(body + suffix), content)
        raise DownloadError(NONE_OF_THE_BODY)

    copies = [cached(body + suffix) for suffix in (ADES_SUFFIX, ROWS_SUFFIX, OBS80_SUFFIX)]
    return Wanted(f"({body})", download, copies, local.observations_of(body), DAY_S)


def _observations_in(reply: bytes, body: str) -> tuple[str, str] | None:
    """A suffix and a file's text. A body asked for by name may come under any designation."""
    number: Any
    try:
        forms = json.loads(reply)[0]
        if text := forms.get("XML"):
            suffix, number = ADES_SUFFIX, re.search(r"<permID>\s*(\w+)|$", text)[1]  # type: ignore[index]
            is_whole = text.rstrip().endswith("</ades>") and "<obsTime>" in text
        elif rows := forms.get("ADES_DF"):
            suffix, text = ROWS_SUFFIX, json.dumps([{"ADES_DF": rows}], sort_keys=True)
            first = {name.lower(): value for name, value in rows[0].items()}
            number, is_whole = first.get("permid"), "obstime" in first
        elif text := forms.get("OBS80"):
            suffix, number, is_whole = OBS80_SUFFIX, first_body(text), obs80.SIGNATURE.match(text)
        else:
            return None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise DownloadError(
            f"the reply is not that of the MPC's observations service{explanation_in(reply)}"
        ) from None
    if not is_whole or (body.isdigit() and str(number) != body):
        raise DownloadError(NONE_OF_THE_BODY)
    return suffix, text


def stations() -> Wanted:
    path = cached("obscodes.json")

    def download(downloader: Downloader, report: Report) -> Path:
        reply = downloader.get(address("STATIONS"), report, {})
        try:
            mpc_stations(reply)
        except ValueError:
            raise DownloadError("the reply is not the MPC's list of stations") from None
        return keep(path, reply)

    # It is asked for only when it is known to be wanted, so a copy serves only if that fails.
    return Wanted("the MPC's stations", download, [path], fresh_s=0)


def mpcorb(local: LocalFiles) -> Wanted:
    path = cached("MPCORB.DAT.gz")

    def download(downloader: Downloader, report: Report) -> Path:
        part = path.with_name(f".{path.name}.part")
        with writing_to(path.parent):
            downloader.get_file(address("MPCORB"), part, report)
            if not _is_whole_mpcorb(part):
                part.unlink()
                raise DownloadError("the reply is not MPCORB, or is damaged")
            return part.replace(path)

    own = local.named("MPCORB.DAT.gz", "MPCORB.DAT")
    return Wanted("MPCORB", download, [path], own, MPCORB_FRESH_S)


def _is_whole_mpcorb(path: Path) -> bool:
    with path.open("rb") as file:
        content = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == GZIP_MAGIC else file
        try:
            head = content.read(1 << 16).decode(errors="replace")
            while content.read(1 << 20):
                pass
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return False
    return any(map(LINE.match, head.splitlines()))
