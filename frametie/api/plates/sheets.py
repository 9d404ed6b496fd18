"""Sheets of plates: the empty one to fill in, and loading a filled one."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from archive.base.display import html_table
from archive.base.errors import BadFileError, Problem
from archive.plates.adding import add_plates
from archive.plates.sheets.template import write_template
from frametie.api.arguments import checked
from frametie.api.part import Part

__all__ = ["AddedPlates", "BadFileError", "Sheets"]


@dataclass(frozen=True, repr=False)
class AddedPlates:
    """What became of a sheet of plates or, after a dry run, what would.

    Attributes:
        dry_run: Whether this was only a trial.
        source: The id under which the sheet is kept, or None if nothing was stored.
        simulated: Whether its plates are simulated.
        new: The plates that the archive did not have, as ARCHIVE/NUMBER.
        replaced: Those that took the place of stored ones.
        unchanged: Those that the archive had already.
        problems: The lines that stop the sheet from loading, each with its cause.
    """

    dry_run: bool = False
    source: int | None = None
    simulated: bool = False
    new: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    @property
    def summary(self) -> str:
        """The counts, in a line."""
        counts = (
            f"{'simulated ' * self.simulated}plates: {len(self.new):,} new, "
            f"{len(self.replaced):,} replaced, {len(self.unchanged):,} already there"
        )
        return counts + "; dry run, nothing stored" * self.dry_run

    def as_object(self) -> dict[str, Any]:
        """What `frametie plates add --json` prints."""
        return asdict(self) | {"problems": [problem._asdict() for problem in self.problems]}

    def __repr__(self) -> str:
        return f"<{self.summary}{f'; problems: {len(self.problems):,}' * bool(self.problems)}>"

    def _repr_html_(self) -> str:
        return html_table(self.summary, ("line", "problem"), (p[:2] for p in self.problems))


class Sheets(Part):
    """Sheets of plates."""

    @staticmethod
    @checked
    def template(folder: str | Path = ".", *, example: bool = False) -> list[Path]:
        """Write an empty sheet to fill in a spreadsheet, and return its path in a list.

        With `example`, write three files instead: a sheet of simulated plates, their reference
        stars, and the mapping that describes those. No file is ever overwritten.

        >>> [path.name for path in archive.plates.template(example=True)]
        ['simulated-plates.csv', 'example-stars.csv', 'example-stars.toml']
        """
        return write_template(Path(folder), example)

    def add(
        self,
        path: str | Path,
        *,
        dry_run: bool = False,
        replace: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
    ) -> AddedPlates:
        """Load a sheet of plates: all of it, or none. They give positions once they are reduced.

        A sheet with a bad line raises an error that lists them. A `dry_run` stores nothing, and
        returns those problems instead. A plate that is stored already with other values is a
        problem too, unless `replace` gives the reason for replacing it. `encoding` names a code
        page, and `sheet` a sheet of a workbook.

        >>> sheet, *_ = archive.plates.template(example=True)
        >>> archive.plates.add(sheet)
        <simulated plates: 3 new, 0 replaced, 0 already there>
        """
        with self._transaction() as connection:
            added = add_plates(
                connection,
                Path(path),
                encoding=encoding,
                sheet=sheet,
                replace_because=replace,
                dry_run=dry_run,
            )
        return AddedPlates(dry_run, **vars(added))
