"""Fetching public data, and loading it.

Each file is loaded as soon as it has come, in a transaction of its own. So one failure loses only
that file, and a fetch that is broken off goes on from where it was.
"""

import logging
import tempfile
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from sqlalchemy import Connection, Engine, select

from archive.base.errors import FrametieError, name_some
from archive.db.faults import ConnectionLostError
from archive.db.roles import may_curate
from archive.db.sources import lock_for_writing
from archive.download.cache import Wanted, data_folder, obtain
from archive.download.client import Downloader, DownloadError
from archive.download.increments import only_new
from archive.download.local_files import LocalFiles
from archive.download.publishers import cds, gaia, jpl, mpc
from archive.download.results import Fetched, Loaded, Missing
from archive.ingest.loading import ingest_file, retry_source
from archive.ingest.source_reports import counted
from archive.reference.bodies import resolve
from archive.reference.orbits import load_orbits
from archive.reference.stations import add_mpc_stations
from archive.schema.sources import source, source_problem

# In the order of fetching. An orbit tells which number a name has, which Gaia and radar need.
Kind = Literal["stations", "mpcorb", "annex", "observations", "orbits", "gaia", "radar"]
Progress = Callable[[str, float | None], object]

NO_SUCH_STATION = "there is no station"  # how the cause of such a kept line begins
NO_RADAR = "JPL lists no radar astrometry under this designation"

log = logging.getLogger("frametie")


class Step(NamedTuple):
    kind: Kind
    subject: str = ""  # a body, or a file of the annex


def fetch_and_load(
    engine: Engine,
    kinds: Collection[Kind],
    bodies: Sequence[str] = (),
    *,
    refresh: bool = False,
    update: bool = True,
    progress: Progress = lambda message, fraction: None,
) -> Fetched:
    """What cannot be had is reported, not raised. Without `update`, any earlier download serves."""
    with engine.connect() as connection:
        if not may_curate(connection):
            raise FrametieError("Nothing was fetched: only a curator may load files.")
        known = resolve(connection, bodies)
    steps = list(_steps(kinds, list(dict.fromkeys(known.get(body, body) for body in bodies))))
    with Downloader() as downloader:
        fetch = _Fetch(engine, downloader, refresh, update)
        for done, step in enumerate(steps):
            fetch.take(step, partial(_report, progress, done / len(steps)))
        if "stations" not in kinds:
            fetch.add_lacking_stations(partial(_report, progress, None))
    fetch.warn()
    return Fetched(fetch.loaded, fetch.missing)


def _report(progress: Progress, fraction: float | None, message: str) -> None:
    progress(message, fraction)


def _steps(kinds: Collection[Kind], bodies: Sequence[str]) -> Iterator[Step]:
    subjects = {"stations": [""], "mpcorb": [""], "annex": list(cds.FILES)}
    for kind in get_args(Kind):
        if kind in kinds:
            yield from (Step(kind, subject) for subject in subjects.get(kind, bodies))


class _Fetch:
    def __init__(self, engine: Engine, downloader: Downloader, refresh: bool, update: bool) -> None:
        self.engine = engine
        self.obtain = partial(obtain, downloader=downloader, refresh=refresh, update=update)
        self.local = LocalFiles(data_folder())
        self.loaded: list[Loaded] = []
        self.missing: list[Missing] = []

    def take(self, step: Step, say: Callable[[str], object]) -> None:
        what = f"{step.kind} of ({step.subject})"
        try:
            wanted = self._wanted(step)
            what = wanted.what
            found = self.obtain(wanted, report=lambda n, _: say(f"Fetching {what}: {n:,} bytes"))
            say(f"Loading {what}")
            with self.engine.begin() as connection:
                summary = _load(connection, step, found.path, found.origin == "data")
            self.loaded.append(Loaded(what, found.path, found.origin, summary))
        except ConnectionLostError:
            raise
        except FrametieError as error:
            body = None if step.kind == "annex" else step.subject or None
            self.missing.append(Missing(what, body, str(error).removesuffix(".")))

    def _wanted(self, step: Step) -> Wanted:
        kind, subject = step
        if kind == "stations":
            return mpc.stations()
        if kind == "mpcorb":
            return mpc.mpcorb(self.local)
        if kind == "annex":
            return cds.annex(subject, self.local)
        if kind == "observations":
            return mpc.observations(subject, self.local)
        if kind == "orbits":
            return jpl.orbit(subject)
        with self.engine.connect() as connection:
            body = resolve(connection, [subject]).get(subject, subject)
        if kind == "gaia" and body.isdigit():
            return gaia.transits(body)
        if kind == "radar" and body[0].isdigit():
            return jpl.radar(body)
        raise DownloadError("the service needs the body's number, which the archive does not know")

    def add_lacking_stations(self, say: Callable[[str], object]) -> None:
        """The MPC gives a code to a new station every few days, and our list is older than that."""
        with self.engine.connect() as connection:
            if not _lacking_stations(connection, [each.file.name for each in self.loaded]):
                return
        failed = len(self.missing)
        self.take(Step("stations"), say)
        for each in self.missing[failed:]:
            log.warning(f"The list of stations could not be brought up to date: {each.why}.")
        del self.missing[failed:]

    def warn(self) -> None:
        by_cause = defaultdict(list)
        for each in self.missing:
            by_cause[each.why].append(each.what)
        for why, names in by_cause.items():
            log.warning("No file for %s: %s.", name_some(names, 20), why)
        with self.engine.connect() as connection:
            _warn_of_kept_lines(connection, [each.file.name for each in self.loaded])


def _load(connection: Connection, step: Step, path: Path, is_local: bool) -> str:
    if step.kind == "stations":
        return _load_stations(connection, path)
    if step.kind in ("orbits", "mpcorb"):
        return load_orbits(connection, path).summary
    if step.kind == "gaia" and len(path.read_bytes().splitlines()) < 2:
        return "Gaia's Focused Product Release has no transit of this body"
    if is_local or step.kind in ("annex", "gaia"):
        return _ingest(connection, path)
    lock_for_writing(connection)
    content = path.read_bytes()
    if (new := only_new(connection, step.subject, path.name, content)) is None:
        has_any = step.kind != "radar" or b'"data": [[' in content
        return "already loaded; nothing is new" if has_any else NO_RADAR
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, path.name).write_bytes(new)
        summary = _ingest(connection, Path(folder, path.name))
    return summary if len(new) == len(content) else f"{summary}; the rest was already loaded"


def _ingest(connection: Connection, path: Path) -> str:
    """A publisher's bad line is not the user's to mend, so it must not stop the rest."""
    return ingest_file(connection, path, keep_bad=True).summary


def _load_stations(connection: Connection, path: Path) -> str:
    added = add_mpc_stations(connection, path)
    waiting = _lacking_stations(connection)
    taken_up = sum(retry_source(connection, source_id) for source_id in waiting)
    summary = counted(len(added), "new station") + (f" ({name_some(added)})" if added else "")
    return summary + (f"; {counted(taken_up, 'observation')} now loaded" if taken_up else "")


def _lacking_stations(connection: Connection, names: Sequence[str] | None = None) -> list[int]:
    """The sources, of these names, with lines that were kept for their unknown station."""
    ids = select(source.c.id).join(source_problem).distinct().order_by(source.c.id)
    ids = ids.where(source_problem.c.cause.startswith(NO_SUCH_STATION))
    return list(connection.scalars(ids if names is None else ids.where(source.c.name.in_(names))))


def _warn_of_kept_lines(connection: Connection, names: Sequence[str]) -> None:
    rows = select(*source.c["id", "name"], *source_problem.c["line", "cause"]).join(source_problem)
    kept = defaultdict(list)
    for row in connection.execute(rows.where(source.c.name.in_(names)).order_by("id", "line")):
        kept[row.id, row.name].append(row)
    for (id, name), lines in kept.items():
        advice = f"`frametie sources {id}` lists them"
        if any(each.cause.startswith(NO_SUCH_STATION) for each in lines):
            advice += ", and `frametie fetch --only stations` loads those of new stations"
        log.warning(
            f"{name} is loaded without {counted(len(lines), 'record')} (line {lines[0].line}: "
            f"{lines[0].cause}). They are kept: {advice}."
        )
