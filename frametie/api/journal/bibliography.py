"""The works that a run rests on, as citations and as BibTeX."""

import functools
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from archive.reference.published import Published
from frametie.api.journal.latex import escaped
from solver.noise.settings import Noise
from solver.runs.products.provenance import DataUsed
from solver.runs.store.records import Run

SAME_WORK = {"de431": "de430", "de441": "de440", "de440s": "de440"}
OF_FORMAT = {"obs80": "mpc", "ades": "mpc", "mpc": "mpc", "rwo": "astdys", "jpl": "jpl-radar"}
# The last year of each release's observations. A file does not say which release it is of.
GAIA_RELEASES = {2016: "gaia2018", 2017: "tanga2023"}
GAIA_LATEST = "gaia2023"
GRID = "hestroffer1997"


@functools.cache
def works() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("works.toml").read_text("utf-8"))


def cited(*keys: str | None) -> str:
    """As " (Park et al. 2021)", or nothing if no work is known."""
    known = [works()[key]["cite"] for key in dict.fromkeys(keys) if key]
    return f" ({'; '.join(known)})" if known else ""


def work_of_data(data: DataUsed) -> str | None:
    """Judged by the instrument, or else by the file's format. None for a curator's own table."""
    if data.simulated:
        return None
    if data.technique in ("hipparcos", "tycho"):
        return "esa1997"
    if data.technique == "gaia":
        within = (key for year, key in GAIA_RELEASES.items() if data.last_year <= year)
        return next(within, GAIA_LATEST)
    return OF_FORMAT.get(re.split("[-_]", data.format)[0])


def work_of_ephemeris(run: Run) -> str | None:
    key = SAME_WORK.get(run.ephemeris, run.ephemeris)
    return key if key.startswith("de") and key in works() else None


def work_of_errors(run: Run) -> str | None:
    """Of the default errors, unless the spec brought rules of its own."""
    rules = run.spec.noise.listed_rules
    return "veres2017" if rules and rules == Noise(errors="rules").with_rules().rules else None


def bibtex(run: Run, used: list[DataUsed], compared: list[Published]) -> str:
    """Each work once. What has no known work is named in a comment, for the author to credit."""
    keys = [*map(work_of_data, used), work_of_ephemeris(run), work_of_errors(run)]
    keys += [GRID for grid in run.spec.phase.grid if dict(run.applied).get(grid.label)]
    entries = [_entry(key, works()[key]) for key in dict.fromkeys(keys) if key]
    entries += dict.fromkeys(map(_entry_of_published, compared))
    comments = (f"% {' '.join(line.replace('@', ' at ').split())}" for line in _uncited(run, used))
    return "\n\n".join([*entries, *comments]) + "\n"


def _entry_of_published(result: Published) -> str:
    for key in ("folkner1994", "batrakov1999"):
        surname, year = works()[key]["author"].partition(",")[0], str(works()[key]["year"])
        if result.citation.startswith(surname) and year in result.citation:
            return _entry(key, works()[key])
    key = re.sub(r"[^a-z0-9]+", "-", result.key)
    return _entry(key, {"type": "misc", "key": key, "note": escaped(result.citation)})


def _entry(key: str, work: dict[str, Any]) -> str:
    fields = (
        f"  {name} = {{{{{value}}}}}" if name == "title" else f"  {name} = {{{value}}}"
        for name, value in work.items()
        if name not in ("type", "cite")
    )
    return f"@{work['type']}{{{key},\n" + ",\n".join(fields) + "\n}"


def _uncited(run: Run, used: list[DataUsed]) -> Iterator[str]:
    if run.simulated:
        yield "The observations are SIMULATED."
    files = {name for d in used if not (work_of_data(d) or d.simulated) for name in d.sources}
    for name in sorted(files):
        yield f"Credit the observations of {name} yourself."
    if any(each.technique == "gaia" and not each.simulated for each in used):
        yield "Gaia's release was judged from the dates of the observations: check it."
    if not work_of_ephemeris(run):
        yield f"Credit the ephemeris {run.ephemeris} yourself."
    for name in dict.fromkeys(each.biases for each in run.spec.corrections if each.biases):
        yield f"Credit the table of biases {name} yourself."
