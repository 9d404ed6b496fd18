"""Reporting the positions of plates to the Minor Planet Center."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from io import IOBase
from pathlib import Path
from typing import Any, Literal

from archive.base.display import html_table
from archive.base.errors import FrametieError
from frametie.api.data.selections import query_of
from frametie.api.output import Output, writing
from frametie.api.part import Part
from frametie.api.plates.series import PlateNames


@dataclass(frozen=True, repr=False)
class AdesReport:
    """What a report to the MPC holds.

    Attributes:
        written: How many positions.
        remeasurements: How many of those the MPC has already, which are marked so.
        simulated: Whether its plates are simulated, so that it must never be sent.
        left_out: How many positions are not in it, by cause.
        warnings: What to check before sending it.
    """

    written: int
    remeasurements: int
    simulated: bool
    left_out: dict[str, int]
    warnings: list[str]

    @property
    def summary(self) -> str:
        """The counts, in a line."""
        marked = f", of which {self.remeasurements:,} are remeasurements" * bool(
            self.remeasurements
        )
        return (
            f"{'SIMULATED p' if self.simulated else 'P'}ositions reported: {self.written:,}{marked}"
        )

    @property
    def remarks(self) -> list[str]:
        """What was left out, and the warnings, in sentences."""
        return [f"Left out {n:,}: {cause}." for cause, n in self.left_out.items()] + self.warnings

    def as_object(self) -> dict[str, Any]:
        """What `frametie plates report --json` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        return f"<{self.summary}>"

    def _repr_html_(self) -> str:
        return html_table(self.summary, (), (), self.remarks)


class Reporting(Part):
    """Reports to the Minor Planet Center."""

    def report(
        self,
        output: Output,
        plates: PlateNames = (),
        *,
        header: str | Path | Mapping[str, Any],
        format: Literal["xml", "psv"] | None = None,
        remeasurements: bool = False,
        unknown: bool = False,
        **selection: Any,
    ) -> AdesReport:
        """Write the positions of some plates as ADES, ready to be submitted. Nothing is sent.

        `header` is a TOML file or a dict with the submitter, the measurers and the telescope.
        The `format` follows the file's name, and is otherwise XML. Any selection of observations
        can narrow the report, and each exposure of a body is in it once, by its newest reduction.

        A position of which a file from the MPC has a copy is left out, unless `remeasurements`
        asks for it, and is then marked. With `unknown`, labelled objects are reported too.

        >>> sheet, stars, mapping = archive.plates.template(example=True)
        >>> _ = archive.catalogues.add("Hip2", stars, mapping=mapping)
        >>> _ = archive.plates.add(sheet), archive.plates.reduce(catalogue="Hip2")
        >>> header = {"submitter": "A. Curator", "measurers": ["A. Curator"]}
        >>> header["telescope"] = {"design": "Astrograph", "aperture_m": 0.12}
        >>> archive.plates.report("report.xml", header=header)
        <SIMULATED positions reported: 3>
        """
        from archive.export.submission import Header
        from archive.plates.submitting import write_report

        if isinstance(header, Mapping):
            told = Header.from_mapping(header, "the header")
        else:
            told = Header.from_toml(Path(header))
        suffix = "" if isinstance(output, IOBase) else Path(output).suffix.lower()
        if format is None and suffix not in ("", ".xml", ".psv"):
            raise FrametieError(f"End the name {output} in .xml or .psv, or give --format.")
        if names := [plates] if isinstance(plates, str) else list(plates):
            selection["plates"] = names
        query = query_of({"simulated": "include", **selection})
        with self._transaction() as connection, writing(output) as out:
            wanted = format or suffix[1:] or "xml"
            done = write_report(connection, query, told, wanted, out, remeasurements, unknown)
        return AdesReport(
            done.written, done.remeasurements, done.simulated, dict(done.left_out), done.warnings
        )
