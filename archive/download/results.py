"""What a fetch brought, and what it could not."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from archive.base.display import html_table

Origin = Literal["data", "cache", "download"]


class Loaded(NamedTuple):
    """A file that was loaded."""

    what: str  # "Hipparcos annex", "(4)"
    file: Path
    origin: Origin  # the folder FRAMETIE_DATA, an earlier download, or its source
    summary: str


class Missing(NamedTuple):
    """Something that could not be had."""

    what: str
    body: str | None
    why: str  # the same words for all that share a cause, so that they can be grouped


@dataclass(frozen=True, repr=False)
class Fetched:
    """What a fetch brought, and what it could not.

    Attributes:
        loaded: For each file: `what` it is, the `file`, its `origin`, and a `summary` of its load.
        missing: For each thing that could not be had: `what` it is, its `body`, and `why`.
    """

    loaded: list[Loaded]
    missing: list[Missing]

    def as_object(self) -> dict[str, Any]:
        """The object that `frametie fetch --json` prints."""
        return {
            "loaded": [each._asdict() | {"file": str(each.file)} for each in self.loaded],
            "missing": [{"what": each.what, "why": each.why} for each in self.missing],
        }

    def __repr__(self) -> str:
        return f"<Fetched: {len(self.loaded)} loaded, {len(self.missing)} missing>"

    def _repr_html_(self) -> str:
        rows = [(each.what, each.origin, each.summary) for each in self.loaded]
        notes = [f"No file for {each.what}: {each.why}." for each in self.missing]
        return html_table("Fetched", ["what", "from", "loaded"], rows, notes)
