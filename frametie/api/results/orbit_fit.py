"""The result of `Archive.fit`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from frametie.api.results.radar import echo_objects, radar_table
from frametie.api.results.report import Report
from frametie.api.rows import table_of
from solver.results.wording import quantity
from solver.runs.products.fits import FittedOrbit
from solver.runs.store.records import Run

if TYPE_CHECKING:
    from astropy.table import Table

__all__ = ["ELEMENT_NAMES", "FittedOrbit", "OrbitFit"]

ELEMENT_NAMES = {
    "a_au": "semi-major axis",
    "e": "eccentricity",
    "i_deg": "inclination",
    "node_deg": "ascending node",
    "perihelion_deg": "argument of perihelion",
    "mean_anomaly_deg": "mean anomaly",
}
STATION_COLUMNS = {
    **dict.fromkeys(("body", "station", "name", "first_year", "last_year")),
    **dict.fromkeys(("observations", "rejected")),
    **{f"{what}_{axis}_mas": "mas" for axis in ("ra", "dec", "scan") for what in ("mean", "rms")},
}


@dataclass(frozen=True, repr=False)
class OrbitFit:
    """Orbits that were determined from observations.

    Attributes:
        report: The stored run, as `Archive.report` gives it, with a summary of the radar.
        orbits: The elements of each body that got an orbit.
        left_out: The bodies that got none. The run's `warnings` give the reasons.
        station_rows: The rows of `stations`, as dictionaries.
    """

    report: Report
    orbits: list[FittedOrbit]
    left_out: list[str]
    station_rows: list[dict[str, Any]]

    @property
    def stations(self) -> "Table":
        """The optical residuals of each body from each station, the most used station first.

        A row counts the observations and the rejected ones, and has the others' mean and rms.

        >>> print(archive.fit("Ceres", simulated="only").stations["rms_ra_mas"].unit)
        mas
        """
        return table_of(self.station_rows, STATION_COLUMNS)

    @property
    def radar(self) -> "Table":
        """Each radar residual, as `Archive.radar_residuals` gives them.

        >>> len(archive.fit("Ceres", simulated="only").radar)
        0
        """
        return radar_table(self.report.echoes)

    @property
    def run(self) -> Run:
        """The run, for `Archive.predict`, `Archive.residuals` and all else that takes one.

        >>> archive.fit("Ceres", simulated="only").run.label
        'fit/1@1'
        """
        return self.report.run

    def as_object(self) -> dict[str, Any]:
        """What `frametie fit --json` prints: a solve's object, and the orbits and residuals.

        >>> archive.fit("Ceres", simulated="only").as_object()["orbits"][0]["body"]
        '1'
        """
        return self.report.as_object() | {
            "orbits": [orbit.as_object() for orbit in self.orbits],
            "left_out": self.left_out,
            "stations": self.station_rows,
            "radar_residuals": echo_objects(self.report.echoes),
        }

    def __repr__(self) -> str:
        count = len(self.orbits)
        return f"<OrbitFit {self.run.label}: {count:,} orbit{'s' * (count != 1)}, {self.run.state}>"

    def _repr_html_(self) -> str:
        rows = [
            [
                *(orbit.body, orbit.epoch_jd_tdb),
                *(quantity(orbit.elements.get(name)) for name in ("a_au", "e", "i_deg")),
                quantity(orbit.own.get("a2")),
            ]
            for orbit in self.orbits
        ]
        heading = ["body", "epoch (JD)", "a (au)", "e", "i (°)", "A2 (au/d²)"]
        return html_table(self.run.title, heading, rows, self.run.warnings)
