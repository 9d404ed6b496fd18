"""The Solar System Annex of the Hipparcos and Tycho Catalogues, from CDS's catalogue I/239."""

import re
from pathlib import Path

from archive.download.cache import Wanted, cached, keep
from archive.download.client import Downloader, DownloadError, Report
from archive.download.local_files import LocalFiles
from archive.download.services import address

# What each file is called in messages, and the fields of one of its lines.
FILES = {
    "solar_ha.dat": ("Hipparcos annex", re.compile(rb"([-+. 0-9]+\|){7}[12]\s*")),
    "solar_t.dat": ("Tycho annex", re.compile(rb"([-+. 0-9]*\|){13}[-+. 0-9]+\s*")),
}


def annex(name: str, local: LocalFiles) -> Wanted:
    what, record = FILES[name]
    spellings = (f"{name}.gz", name)  # CDS keeps some files gzipped and some not

    def download(downloader: Downloader, report: Report) -> Path:
        causes = []
        for spelling in spellings:
            try:
                reply = downloader.get(f"{address('CDS').rstrip('/')}/{spelling}", report)
            except DownloadError as error:
                causes.append(str(error))
                continue
            if (lines := reply.rstrip().splitlines()) and all(map(record.fullmatch, lines)):
                return keep(cached(name), reply)
            causes.append(f"the reply is not the {what}")
        raise DownloadError("; ".join(dict.fromkeys(causes)))

    return Wanted(what, download, [cached(name)], local.named(*spellings))
