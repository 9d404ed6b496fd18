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
    from frametie.api.plates.finding import body_label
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
            "used",
            "rejected",
            "σ (mas)",
            "warnings",
        ],
        [
            [
                *(row["plate"], row["exposure"], f"{row['tt']:%Y-%m-%d %H:%M}"),
                ", ".join(body_label(body, None) for body in row["bodies"]),
                row["stars"] if row["basis"] else "not measured",
                *(_version(row), row["catalogue"], row["stars_used"], row["stars_rejected"]),
                *(fixed(row["sigma_mas"], 0), len(row["warnings"] or ()) or None),
            ]
            for row in rows
        ],
        align="lrllrllrrrr",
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
        print("", *exposure.remarks, sep="\n")
        if newest := exposure.reduction():
            print(f"Reduction {newest.version}: {newest.summary}.\n")
            if positions := rows_of(exposure.positions()):
                _show_positions(positions)
            for warning in newest.warnings:
                print(f"Warning: {warning}")
        if exposure.is_measured and not exposure.source_list:  # `plates detections` has a list's
            print()
            _show_stars(rows_of(exposure.stars()))


def _version(row: dict[str, Any]) -> str:
    return " ".join(str(part) for part in (row["version"], row["name"]) if part)


def _show_positions(positions: Rows) -> None:
    heading = [
        "reduction",
        "catalogue",
        "model",
        "rejected",
        "σ (mas)",
        "body",
        "RA (deg)",
        "Dec (deg)",
    ]
    print_table(
        [*heading, "± RA (mas)", "± Dec (mas)", "by", "on"],
        [
            [
                *(_version(each), each["catalogue"], each["model"], each["stars_rejected"]),
                *(fixed(each["sigma_mas"], 0), each["body"]),
                *(fixed(each[key], 7) for key in ("ra_deg", "dec_deg")),
                *(fixed(each[key], 0) for key in ("rms_ra_mas", "rms_dec_mas")),
                *(each["reduced_by"], each["reduced_at"].date()),
            ]
            for each in positions
        ],
        align="lllrrlrrrr",
    )


def _show_stars(stars: Rows) -> None:
    unit = "px" if stars[0]["x_px"] is not None else "mm"
    print_table(
        ["line", "star", f"x ({unit})", f"y ({unit})", "ΔRA cos δ (mas)", "ΔDec (mas)", ""],
        [
            [
                *(
                    str(star["line"]),
                    star["star"],
                    *(fixed(star[f"{axis}_{unit}"], 4) for axis in "xy"),
                ),
                *(fixed(star[key], 0) for key in ("residual_ra_mas", "residual_dec_mas")),
                ", ".join(filter(None, [star["orientation"], star["left_out"]])),
            ]
            for star in stars
        ],
        align="rlrrrr",
    )
