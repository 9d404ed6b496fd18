"""Sheets of plates: the empty one to fill in, and loading a filled one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from archive.base.display import html_table
from archive.base.errors import BadFileError, FrametieError, Problem
from archive.formats.logbooks.mapping import plate_mapping
from archive.formats.vocabulary.account import Account
from archive.plates.adding import add_plates
from archive.plates.sheets.template import write_template
from frametie.api.arguments import checked
from frametie.api.part import Part

__all__ = ["AddedPlates", "BadFileError", "Sheets", "by_key"]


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
        completed: The stored plates to which it added, such as measurements to a logbook's.
        warnings: What may be wrong, such as a plate taken while the Sun was up.
        account: How its columns were read. Those that it calls unused are kept as details.
    """

    dry_run: bool = False
    source: int | None = None
    simulated: bool = False
    new: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    completed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    account: Account | None = None

    @property
    def summary(self) -> str:
        """The counts, in a line."""
        counts = (
            f"{'simulated ' * self.simulated}plates: {len(self.new):,} new, "
            f"{len(self.replaced):,} replaced, {len(self.unchanged):,} already there"
        )
        counts += f", {len(self.completed):,} completed" * bool(self.completed)
        return counts + "; dry run, nothing stored" * self.dry_run

    def as_object(self) -> dict[str, Any]:
        """What `frametie plates add --json` prints."""
        problems = [problem._asdict() for problem in self.problems]
        return vars(self) | {
            "problems": problems,
            "account": self.account and self.account.as_object(),
        }

    def __repr__(self) -> str:
        return f"<{self.summary}{f'; problems: {len(self.problems):,}' * bool(self.problems)}>"

    def _repr_html_(self) -> str:
        return html_table(
            self.summary, ("line", "problem"), (p[:2] for p in self.problems), self.warnings
        )


def by_key(pairs: Sequence[str]) -> dict[str, str]:
    """Options as they are typed, such as "station=089"."""
    for pair in (pair for pair in pairs if "=" not in pair):
        raise FrametieError(f"{pair!r} is not of the form KEY=VALUE.")
    return {key.strip(): value.strip() for key, value in (pair.split("=", 1) for pair in pairs)}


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
        mapping: str | Path | Mapping[str, Any] | None = None,
        columns: Mapping[str, str | Sequence[str]] | None = None,
        values: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
        ignore: Sequence[str] = (),
        date_order: Literal["dmy", "mdy"] | None = None,
        companion: str | Path | None = None,
        keep_bad: bool = False,
    ) -> AddedPlates:
        """Load a logbook, or a sheet of measured plates: all of it, or none.

        A logbook has a row for each exposure, and is enough for `find`. A later sheet may add the
        measurements, or whatever else was blank. Columns that we do not know are kept as details.
        The tables of APPLAUSE and of the Wide-Field Plate Database are read as they are, with a
        `companion` that gives the sites and scales: APPLAUSE's `plate`, or the WFPDB's `archives`.

        For a logbook in words of its own, `columns` says which heading holds each of our columns,
        `units` gives their units, and `values` fills the cells that are blank or absent. `ignore`
        lists headings that are only to be kept. `mapping` holds the same as a TOML file or a dict.
        `encoding` names a code page, and `sheet` a sheet of a workbook.

        A sheet with a bad line raises an error that lists them. A `dry_run` stores nothing, and
        returns those problems instead; `keep_bad` returns them and stores the other plates. A
        plate that contradicts the stored one is a problem too, unless `replace` gives the reason
        for replacing it.

        >>> sheet, *_ = archive.plates.template(example=True)
        >>> archive.plates.add(sheet)
        <simulated plates: 3 new, 0 replaced, 0 already there>
        >>> _ = Path("logbook.csv").write_text(
        ...     "No.,Night,Begin,Exp (min),RA (1950),Dec (1950),Sky\\n"
        ...     "412,1988-09-29/30,24:02,20,23 54.6,-18 11,clear\\n"
        ... )
        >>> given = {"archive": "mine", "station": "089", "clock": "UT+3", "width_deg": 5}
        >>> archive.plates.add("logbook.csv", columns={"plate": "No."}, values=given).new
        ['mine/412']
        """
        told = plate_mapping(
            mapping,
            columns=columns,
            values=values,
            units=units,
            ignore=ignore,
            date_order=date_order,
        )
        with self._transaction() as connection:
            added = add_plates(
                connection,
                Path(path),
                encoding=encoding,
                sheet=sheet,
                replace_because=replace,
                dry_run=dry_run,
                mapping=told,
                companion=None if companion is None else Path(companion),
                keep_bad=keep_bad,
            )
        return AddedPlates(dry_run, **vars(added))
