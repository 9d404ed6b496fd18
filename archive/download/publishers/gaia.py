"""Gaia's archive: a body's transits in the Focused Product Release (FPR), which never changes."""

from functools import partial

from archive.download.cache import Wanted, cached
from archive.download.services import address
from archive.download.tap import TapQuery, download_rows


def transits(number: str) -> Wanted:
    query = TapQuery(
        address("GAIA"),
        select="*",
        table="gaiafpr.sso_observation",
        where=f"number_mp = {int(number)}",
        key="observation_id",
    )
    path = cached(f"{number}.gaiafpr.csv")
    return Wanted(f"Gaia's transits of ({number})", partial(download_rows, query, path), [path])
