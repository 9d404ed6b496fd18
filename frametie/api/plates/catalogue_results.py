"""What became of a catalogue that was loaded or composed, and of a match between two."""

from dataclasses import asdict, dataclass, field
from typing import Any

from archive.base.display import html_table
from archive.formats.vocabulary.account import Account
from archive.ingest.source_reports import counted


@dataclass(frozen=True, repr=False)
class AddedCatalogue:
    """A catalogue that was loaded or composed.

    Attributes:
        name: Its name.
        stars: How many stars it has.
        frame: The reference system of their places.
        prefix: What a bare number stands for in it, such as HIP.
        simulated: Whether its stars are simulated.
        note: What was done to the stars on their way in.
        new: False if the archive had it already, and nothing changed.
        counts: How many stars are of each notable kind, such as `without_motion`.
        remarks: The same in words.
        account: How a table of stars was read, with any `warnings`.
    """

    name: str
    stars: int
    frame: str
    prefix: str
    simulated: bool
    note: str
    new: bool
    counts: dict[str, int]
    remarks: list[str]
    account: Account = field(default_factory=Account)

    @property
    def summary(self) -> str:
        """What was stored, in a line."""
        if not self.new:
            return f"{self.name} is already loaded; nothing changed."
        note = note_on(self.simulated, self.note)
        stars = f"{counted(self.stars, 'star')} in {self.frame}"
        return f"{self.name}: {stars}" + f" ({note})" * bool(note)

    def as_object(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        plain = {k: value for k, value in asdict(self).items() if k not in ("counts", "remarks")}
        return plain | self.counts

    def __repr__(self) -> str:
        return f"<{self.summary}>"

    def _repr_html_(self) -> str:
        return html_table(self.summary, (), self.account.rows, self.remarks + self.account.warnings)


def note_on(simulated: bool, note: str, retired: str | None = None) -> str:
    """A catalogue's note, which says first whether it is retired or simulated."""
    parts = [retired and f"RETIRED: {retired}", "simulated" * simulated, note]
    return "; ".join(filter(None, parts))


@dataclass(frozen=True, repr=False)
class CatalogueMatch:
    """How the stars of the catalogue `first` were found in the catalogue `second`.

    Attributes:
        by_name: Stars that have a name in common.
        by_position: Stars that were paired by their places alone.
        ambiguous: Stars with more than one candidate, which were left unpaired.
        unmatched: Stars with none.
        median_mas: The median separation of the pairs, or None if there are none.
    """

    first: str
    second: str
    by_name: int
    by_position: int
    ambiguous: int
    unmatched: int
    median_mas: float | None

    @property
    def summary(self) -> str:
        """The counts, in a sentence."""
        return (
            f"Stars of {self.first} in {self.second}: {self.by_name:,} by name, "
            f"{self.by_position:,} by position, {self.ambiguous:,} ambiguous, "
            f"{self.unmatched:,} unmatched."
        )

    @property
    def remarks(self) -> list[str]:
        """The median separation in words, if there is one."""
        median = self.median_mas
        return [] if median is None else [f"The median separation is {median:.1f} mas."]

    def as_object(self) -> dict[str, Any]:
        """What `frametie catalogues match --json` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        return f"<{self.summary}>"

    def _repr_html_(self) -> str:
        return html_table(self.summary, (), (), self.remarks)
