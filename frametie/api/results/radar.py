"""A run's radar residuals, as a table, and as text for the terminal and the dashboard."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from archive.base.timescales import tt_days
from archive.base.units import J2000_JD
from frametie.api.rows import table_of
from solver.results.wording import RADAR_AXES, RADAR_UNITS
from solver.runs.products.radar import Echo, RadarFit

if TYPE_CHECKING:
    from astropy.table import Table

Rows = tuple[list[str], list[list[Any]]]

COLUMNS = {
    **dict.fromkeys(("observation_id", "body", "tt")),
    "jd_tt": "d",
    **dict.fromkeys(("transmitter", "receiver", "axis", "residual", "sigma", "unit")),
    **dict.fromkeys(("rejected", "orbfit_residual")),
}


def echo_objects(echoes: Sequence[Echo]) -> list[dict[str, Any]]:
    """As JSON holds them."""
    dates = J2000_JD + tt_days(np.array([echo.tt for echo in echoes], "datetime64[us]"))
    return [
        {**vars(echo), "tt": echo.tt.isoformat(), "jd_tt": jd_tt}
        for echo, jd_tt in zip(echoes, dates.tolist(), strict=True)
    ]


def radar_table(echoes: Sequence[Echo]) -> "Table":
    return table_of(echo_objects(echoes), COLUMNS)


def radar_fit_rows(fits: Sequence[RadarFit], labels: Mapping[str, str]) -> Rows:
    """A heading, and a row for each body and kind of measurement."""
    rows = [
        [
            *(labels[each.body], RADAR_AXES[each.axis], each.observations, each.rejected),
            *(f"{each.rms:,.2f}", RADAR_UNITS[each.unit], f"{each.rms_sigmas:,.2f}"),
        ]
        for each in fits
    ]
    return ["body", "of", "obs.", "rejected", "rms", "unit", "rms / error"], rows


def echo_rows(echoes: Sequence[Echo]) -> Rows:
    """A heading, and a row for each echo. A column that would say nothing is left out."""
    columns: dict[str, list[Any]] = {
        "body": [echo.body for echo in echoes],
        "received (TT)": [f"{echo.tt:%Y-%m-%d %H:%M}" for echo in echoes],
        "stations": [f"{echo.transmitter} → {echo.receiver}" for echo in echoes],
        "of": [RADAR_AXES[echo.axis] for echo in echoes],
        "unit": [RADAR_UNITS[echo.unit] for echo in echoes],
        "residual": [f"{echo.residual:+.2f}" for echo in echoes],
        "error": [f"{echo.sigma:.2f}" for echo in echoes],
        "OrbFit's": [
            "" if echo.orbfit_residual is None else f"{echo.orbfit_residual:+.2f}"
            for echo in echoes
        ],
        "rejected": ["yes" * echo.rejected for echo in echoes],
    }
    if len(set(columns["body"])) == 1:
        del columns["body"]
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    return list(shown), [list(row) for row in zip(*shown.values(), strict=True)]
