"""How a file was read, for its user to check."""

from dataclasses import asdict, dataclass, field
from typing import Any

from archive.base.errors import name_some
from archive.base.text import quotable
from archive.formats.containers.table import Table

NOTES_QUOTED, LONGEST_QUOTED = 8, 160


@dataclass(frozen=True)
class ColumnUse:
    """A column of the file, what it was taken for, and in which unit."""

    column: str
    meaning: str
    unit: str | None = None


@dataclass(repr=False)
class Account:
    """How a file was read. A reader fills it in as it begins.

    Attributes:
        columns: Each column that was used, with its meaning and unit.
        clock: The time scale or zone of its times, and how that was known.
        instant: Which moment of an exposure its times are, and what was done about it.
        frame: The frame of its places, and how that was known.
        unused_columns: The columns that gave nothing to a time, a place, a body or an error.
        unused_keywords: Likewise, the keywords of its header.
        notes: The first of its titles and comments, which are for a person to read.
        first_row: Its first record, as the archive stores it.
        warnings: What was passed over, and might have changed its meaning.
    """

    columns: list[ColumnUse] = field(default_factory=list)
    clock: str | None = None
    instant: str | None = None
    frame: str | None = None
    unused_columns: list[str] = field(default_factory=list)
    unused_keywords: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    first_row: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)

    def use(self, column: str, meaning: str, unit: str | None = None) -> None:
        self.columns.append(ColumnUse(column, meaning, unit))

    def leave_the_rest(self, columns: list[str]) -> None:
        """Put the columns in the file's order, and note those of `columns` that were not used."""
        self.columns.sort(key=lambda use: columns.index(use.column))
        used = {use.column for use in self.columns}
        self.unused_columns = [column for column in columns if column not in used]

    def close(self, table: Table) -> None:
        """Once a table has been read, quote its notes and take over its warnings."""
        for sentence in table.warnings:
            self.warn(sentence)
        notes = table.comments
        said = [*dict.fromkeys(filter(None, (" ".join(n.strip(",;|").split()) for n in notes)))]
        self.notes = [note[:LONGEST_QUOTED] for note in said[:NOTES_QUOTED]]
        self.notes += [f"and {len(said) - NOTES_QUOTED:,} more"] * (len(said) > NOTES_QUOTED)

    def warn(self, sentence: str) -> None:
        if (sentence := quotable(sentence[0].upper() + sentence[1:])) not in self.warnings:
            self.warnings.append(sentence)

    @property
    def rows(self) -> list[tuple[str, str]]:
        """The account without its warnings, as the rows of a table of two columns."""
        first = ", ".join(f"{key} {value}" for key, value in (self.first_row or {}).items())
        rows = [
            *(
                (repr(use.column), use.meaning + f" ({use.unit})" * bool(use.unit))
                for use in self.columns
            ),
            ("clock", self.clock),
            ("instant", self.instant),
            ("frame", self.frame),
            ("unused columns", name_some(self.unused_columns, 40)),
            ("unused keywords", name_some(self.unused_keywords, 40)),
            *(("note, not applied", note) for note in self.notes),
            ("first row, as stored", first),
        ]
        return [(quotable(label), quotable(text)) for label, text in rows if text]

    def __str__(self) -> str:
        width = max((len(label) for label, _ in self.rows), default=0)
        return "\n".join(f"  {label:<{width}}  {text}" for label, text in self.rows)

    def __repr__(self) -> str:
        return f"<Account: {len(self.columns)} columns used, {len(self.unused_columns)} unused>"

    def as_object(self) -> dict[str, Any]:
        return asdict(self)
