"""A simulated plate to practise on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from archive.base.display import html_table
from archive.base.errors import FrametieError
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting


@dataclass(frozen=True, repr=False)
class SimulatedPlate:
    """The files of a simulated plate, and the truth about it.

    Attributes:
        plate: Its name.
        logbook: Its sheet, with no measurements.
        scan: Its scan, a negative in FITS.
        stars: A catalogue of its brighter stars, which are invented.
        header: The header for a report to the MPC.
        truth: The RA and Dec of each minor planet on it at mid-exposure, in degrees.
        unknown_at: The x and y of one more trail, which is of no known body.
    """

    plate: str
    logbook: Path
    scan: Path
    stars: Path
    header: Path
    truth: dict[str, tuple[float, float]]
    unknown_at: tuple[float, float]

    @property
    def bodies(self) -> list[str]:
        """The minor planets on it."""
        return list(self.truth)

    @property
    def files(self) -> list[Path]:
        """All four."""
        return [self.logbook, self.scan, self.stars, self.header]

    def as_object(self) -> dict[str, Any]:
        """What `frametie plates simulate --json` prints."""
        about = {"simulated": True, "plate": self.plate, "files": [*map(str, self.files)]}
        return about | {"truth": self.truth, "unknown_at": self.unknown_at}

    def __repr__(self) -> str:
        return f"<SIMULATED plate {self.plate}, in {self.scan.parent}>"

    def _repr_html_(self) -> str:
        rows = ((body, f"{ra:.6f}", f"{dec:+.6f}") for body, (ra, dec) in self.truth.items())
        return html_table(repr(self)[1:-1], ("body", "RA (°)", "Dec (°)"), rows)


class Simulating(Part):
    """A simulated plate to practise on."""

    def simulate(
        self, folder: str | Path = ".", *, clock_error_s: float = 0, progress: Progress = True
    ) -> SimulatedPlate:
        """Write the logbook, the scan and the stars of a plate that was never taken.

        It shows the trails of six real minor planets, placed by the archive's orbits, and one of
        no known body, among invented stars. Its logbook's times are early by `clock_error_s`.
        Nothing is stored in the archive, and no file is overwritten.

        >>> [path.name for path in archive.plates.simulate(progress=False).files]
        ['logbook.csv', 'scan.fits', 'stars.csv', 'header.toml']
        """
        from solver.runs.products import example_plate as example

        if not abs(clock_error_s) <= 86_400:
            raise FrametieError(f"The clock's error must be within a day, not {clock_error_s} s.")
        with reporting(progress) as report, self._transaction() as connection:
            report("Exposing the plate")
            made = example.write_example_plate(connection, Path(folder), clock_error_s)
        logbook, scan, stars, header = made.files
        truth = {
            b: (ra, dec) for b, (ra, dec) in zip(example.BODIES, made.truth.tolist(), strict=True)
        }
        x, y = example.UNKNOWN_PX.mean(axis=0).tolist()
        return SimulatedPlate(example.PLATE, logbook, scan, stars, header, truth, (x, y))
