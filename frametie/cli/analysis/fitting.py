"""The command that determines orbits."""

import logging
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frametie import FrametieError
from frametie.cli.common import Db, Json, opened, print_json, print_table
from frametie.cli.selection import listed, with_query

if TYPE_CHECKING:
    from frametie.api.data.selections import Query
    from frametie.api.results.orbit_fit import FittedOrbit, OrbitFit

MOST_IN_FULL = 4  # more bodies get a line each
MOST_STATIONS = 15


@with_query
def fit(
    bodies: Annotated[
        list[str], typer.Argument(help="Numbers, names or provisional designations.")
    ],
    query: "Query",
    yarkovsky: Annotated[
        bool, typer.Option("--yarkovsky", help="Also fit A2, each body's push along its motion.")
    ] = False,
    ephemeris: Annotated[str | None, typer.Option(help="Use this one, not DE440.")] = None,
    epoch: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Of the elements: a date or a JD. Else mid-arc."),
    ] = None,
    name: Annotated[str | None, typer.Option(help="Of the run. Else fit/BODY.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Determine bodies' orbits from their observations, with no spec and no starting orbit."""
    from frametie.api.wording import read_epoch
    from frametie.cli.analysis.report import NOT_CONVERGED_STATUS

    if query.bodies:
        raise FrametieError("Give the bodies as arguments, and not with --body or in --query.")
    with opened(db) as archive:
        found = archive.fit(
            listed(bodies),
            yarkovsky=yarkovsky,
            ephemeris=ephemeris,
            epoch_jd=read_epoch(epoch) if epoch else None,
            name=name,
            **query.given(),
        )
        labels = archive.body_labels([orbit.body for orbit in found.orbits])
    if json:
        for warning in found.run.warnings:
            logging.getLogger("frametie").warning(warning)
        print_json(found.as_object())
    else:
        _print_fit(found, labels)
    if found.run.state != "converged":
        raise typer.Exit(NOT_CONVERGED_STATUS)


def _print_fit(found: "OrbitFit", labels: dict[str, str]) -> None:
    from frametie.cli.analysis.report_checks import print_heading
    from frametie.cli.analysis.report_radar import print_radar

    run, stations = found.run, found.station_rows
    print_heading(run)
    print(
        f"χ²/dof = {run.chi2_per_dof:.2f}, with {run.rejected:,} of {run.equations:,} equations "
        "rejected."
    )
    print(f"The elements are heliocentric, on the J2000 ecliptic of {run.ephemeris.upper()}.")
    if len(found.orbits) > MOST_IN_FULL:
        _print_briefly(found.orbits, labels)
    else:
        for orbit in found.orbits:
            _print_elements(orbit, labels[orbit.body])
            _print_stations([row for row in stations if row["body"] == orbit.body])
    print_radar(found.report)
    if run.warnings:
        print()
    for warning in run.warnings:
        print(f"Note: {warning}")


def _print_elements(orbit: "FittedOrbit", label: str) -> None:
    from frametie.api.results.orbit_fit import ELEMENT_NAMES
    from frametie.api.wording import calendar_date, quantity

    first, last, epoch = map(calendar_date, (orbit.first_jd, orbit.last_jd, orbit.epoch_jd_tdb))
    print(f"\n{label}, observed from {first} to {last}\n")
    rows = [
        [ELEMENT_NAMES[name], quantity(each), each.unit] for name, each in orbit.elements.items()
    ]
    rows += [[name.upper(), quantity(each), "au/d²"] for name, each in orbit.own.items()]
    print_table([f"at {epoch} (JD {orbit.epoch_jd_tdb} TDB)", "value ± error", "unit"], rows, "lrl")


def _print_briefly(orbits: list["FittedOrbit"], labels: dict[str, str]) -> None:
    from frametie.api.wording import calendar_date, quantity

    pushed = any("a2" in orbit.own for orbit in orbits)
    rows = [
        [
            *(labels[orbit.body], calendar_date(orbit.epoch_jd_tdb)),
            *(quantity(orbit.elements.get(name)) for name in ("a_au", "e", "i_deg")),
            *(orbit.equations, orbit.rejected),
            *[quantity(orbit.own.get("a2"))] * pushed,
        ]
        for orbit in orbits
    ]
    heading = ["body", "epoch", "a (au)", "e", "i (°)", "equations", "rejected"]
    print()
    print_table([*heading, *["A2 (au/d²)"] * pushed], rows, "llrrrrr" + "r" * pushed)
    print("--json gives all six elements of each, and the residuals by station.")


def _print_stations(stations: list[dict[str, Any]]) -> None:
    def arcsec(row: dict[str, Any], axis: str) -> str:
        mean, rms = row[f"mean_{axis}_mas"], row[f"rms_{axis}_mas"]
        return "" if mean is None else f"{mean / 1000:+.3f}  {rms / 1000:.3f}"

    if not stations:
        return
    shown = stations[:MOST_STATIONS]
    axes = {"ra": "Δα cos δ", "dec": "Δδ"}
    axes |= {"scan": "along the scan"} if any(row["rms_scan_mas"] for row in shown) else {}
    rows = [
        [
            f"{row['station']} {row['name'][:24]}",
            "–".join(dict.fromkeys(str(row[end]) for end in ("first_year", "last_year"))),
            *(row["observations"], row["rejected"], *(arcsec(row, axis) for axis in axes)),
        ]
        for row in shown
    ]
    print("\nResiduals by station, as their mean and rms in arcseconds:\n")
    heading = ["station", "years", "obs.", "rejected", *axes.values()]
    print_table(heading, rows, "llrr" + "r" * len(axes))
    if rest := stations[MOST_STATIONS:]:
        count = sum(row["observations"] for row in rest)
        print(f"{len(rest):,} more stations made {count:,} observations; --json lists them all.")
