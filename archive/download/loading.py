"""Fetching public data, and loading it."""

from collections.abc import Callable, Sequence
from typing import Literal

from sqlalchemy import Engine

from archive.download.fetch import find_or_fetch, report_missing
from archive.download.results import Fetched, Loaded
from archive.ingest.loading import ingest_file
from archive.reference.bodies import resolve
from archive.reference.orbits import load_orbits

NIKOLAEV_BODIES = (1, 2, 3, 4, 6, 7, 11, 18, 39, 40, 532, 704)


def fetch_and_load(
    engine: Engine,
    bodies: Sequence[str] | None = None,
    only: Literal["observations", "orbits"] | None = None,
    refresh: bool = False,
    progress: Callable[[str], object] = lambda _: None,
) -> Fetched:
    """Without `bodies`, the papers' data. Each file is loaded in a transaction of its own."""
    written = [str(body) for body in (NIKOLAEV_BODIES if bodies is None else bodies)]
    with engine.connect() as connection:
        known = resolve(connection, written)
    wanted = [known.get(body, body) for body in written]
    files = find_or_fetch(
        wanted if only != "orbits" else (),
        annex=bodies is None and only != "orbits",
        orbits=wanted if only == "orbits" or (bodies and not only) else (),
        refresh=refresh,
        progress=lambda what, done, _: progress(f"Fetching {what}: {done:,} bytes"),
    )
    loaded = []
    for found in files.found:
        progress(f"Loading {found.path.name}")
        with engine.begin() as connection:
            load = load_orbits if found.is_orbit else ingest_file
            summary = load(connection, found.path).summary
        loaded.append(Loaded(found.what, found.path, found.origin, summary))
    report_missing(files.missing)
    return Fetched(loaded, files.missing)
