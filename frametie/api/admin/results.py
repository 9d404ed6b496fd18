"""What backing up, restoring, bundling and importing return."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from archive.ingest.source_reports import counted

if TYPE_CHECKING:
    from archive.admin.zip_layout import Manifest
    from solver.runs.store.records import Run


@dataclass(frozen=True, repr=False)
class Backup:
    """A backup that was written or restored.

    `file` is its path and `made_at` the instant that it shows, in UTC. It holds so many `sources`
    (loaded files, the packaged ones included), `observations`, `runs` and `kernels`.
    """

    file: Path
    made_at: datetime.datetime
    sources: int
    observations: int
    runs: int
    kernels: int

    @classmethod
    def _of(cls, file: Path, manifest: Manifest) -> Backup:
        sources, observations, runs = (
            manifest.tables[name].rows for name in ("source", "observation", "run")
        )
        return cls(file, manifest.made_at, sources, observations, runs, len(manifest.kernels))

    @property
    def contents(self) -> str:
        """The counts in words."""
        return ", ".join(counted(n, what[:-1]) for what, n in self._counts().items())

    def as_object(self) -> dict[str, Any]:
        """What `frametie db backup --json` prints."""
        return {**self._counts(), "made_at": self.made_at}

    def _counts(self) -> dict[str, int]:
        names = ("sources", "observations", "runs", "kernels")
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return f"<Backup {self.file.name}: {self.contents}>"

    def _repr_html_(self) -> str:
        caption = f"{self.file.name}, as of {self.made_at:%Y-%m-%d %H:%M} UTC"
        return html_table(caption, list(self._counts()), [list(self._counts().values())])


@dataclass(frozen=True, repr=False)
class Bundle:
    """A bundle that was written: its `file`, its `run`, and how many `sources` it holds whole."""

    file: Path
    run: Run
    sources: int

    @property
    def contents(self) -> str:
        """The counts in words."""
        observations = counted(self.run.observations, "observation")
        return f"{observations} and the whole of {counted(self.sources, 'source file')}"

    def as_object(self) -> dict[str, Any]:
        """What `frametie runs bundle --json` prints."""
        run = self.run
        return {"run": run.label, "observations": run.observations, "sources": self.sources}

    def __repr__(self) -> str:
        return f"<Bundle {self.file.name}: {self.run.label}>"

    def _repr_html_(self) -> str:
        fields = self.as_object()
        return html_table(self.file.name, list(fields), [list(fields.values())])


@dataclass(frozen=True, repr=False)
class ImportedRun:
    """What became of a bundle.

    `run` is its run as this archive names it. `new` is false if the archive had it already, and
    nothing changed. `new_observations` counts those that came with it, and serve it alone.
    """

    run: Run
    new: bool
    new_observations: int

    def as_object(self) -> dict[str, Any]:
        """What `frametie runs import --json` prints."""
        return {
            "run": self.run.label,
            "new": self.new,
            "new_observations": self.new_observations,
            "simulated": self.run.simulated,
            "warnings": self.run.warnings,
        }

    def __repr__(self) -> str:
        return f"<ImportedRun {self.run.label}: {'new' if self.new else 'already here'}>"

    def _repr_html_(self) -> str:
        caption = self.run.label + ", SIMULATED" * self.run.simulated
        row = ("yes" if self.new else "no", self.new_observations)
        return html_table(caption, ["new here", "new observations"], [row], self.run.warnings)
