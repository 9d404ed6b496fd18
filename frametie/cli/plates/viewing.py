"""Commands that list plates, and show one."""

from typing import Any

from frametie.cli.common import Db, Json, opened, print_json, print_table
from frametie.cli.plates.options import Bodies, Plate, Plates, Since, Stations, Until, fixed, series

Rows = list[dict[str, Any]]


def list_plates(
    plates: Plates = None,
    body: Bodies = None,
    station: Stations = None,
    since: Since = None,
    until: Until = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """List exposures, each with its newest reduction."""
    from frametie.api.rows import rows_of

    with opened(db) as archive:
        rows = rows_of(archive.plates.list(**series(plates, body, station, since, until)))
    if json:
        print_json({"exposures": rows})
        return
    print_table(
        [
            "plate",
            "exposure",
            "TT",
            "bodies",
            "stars",
            "reduction",
            "catalogue",
            "σ (mas)",
            "warnings",
        ],
        [
            [
                *(row["plate"], row["exposure"], f"{row['tt']:%Y-%m-%d %H:%M}"),
                *(", ".join(row["bodies"]), row["stars"], _version(row), row["catalogue"]),
                *(fixed(row["sigma_mas"], 0), len(row["warnings"] or ()) or None),
            ]
            for row in rows
        ],
        align="lrllrllrr",
    )


def show(plate: Plate, db: Db = None, json: Json = False) -> None:
    """Show a plate's logbook, its positions by every reduction, and the newest one's stars."""
    from frametie.api.rows import rows_of

    with opened(db) as archive:
        found = archive.plates.get(plate)
    if json:
        print_json(found.as_object())
        return
    print(found.summary)
    for exposure in found.exposures:
        logbook = ", ".join(f"{key} {cell}" for key, cell in exposure.logbook.items())
        print(f"\nExposure {exposure.number}: {logbook}")
        print(f"Its middle is {exposure.tt.isoformat(' ', 'milliseconds')} TT.\n")
        if newest := exposure.reduction():
            _show_positions(rows_of(exposure.positions()))
            for warning in newest.warnings:
                print(f"Warning: {warning}")
            print()
        _show_stars(rows_of(exposure.stars()))


def _version(row: dict[str, Any]) -> str:
    return " ".join(str(part) for part in (row["version"], row["name"]) if part)


def _show_positions(positions: Rows) -> None:
    heading = ["reduction", "catalogue", "model", "σ (mas)", "body", "RA (deg)", "Dec (deg)"]
    print_table(
        [*heading, "± RA (mas)", "± Dec (mas)", "by", "on"],
        [
            [
                *(_version(each), each["catalogue"], each["model"]),
                *(fixed(each["sigma_mas"], 0), each["body"]),
                *(fixed(each[key], 7) for key in ("ra_deg", "dec_deg")),
                *(fixed(each[key], 0) for key in ("rms_ra_mas", "rms_dec_mas")),
                *(each["reduced_by"], each["reduced_at"].date()),
            ]
            for each in positions
        ],
        align="lllrlrrrr",
    )


def _show_stars(stars: Rows) -> None:
    print_table(
        ["line", "star", "x (mm)", "y (mm)", "ΔRA cos δ (mas)", "ΔDec (mas)", ""],
        [
            [
                *(str(star["line"]), star["star"], fixed(star["x_mm"], 4), fixed(star["y_mm"], 4)),
                *(fixed(star[key], 0) for key in ("residual_ra_mas", "residual_dec_mas")),
                star["left_out"],
            ]
            for star in stars
        ],
        align="rlrrrr",
    )
