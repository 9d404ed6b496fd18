"""How well a run fits its radar, as text."""

from collections.abc import Sequence

from frametie.api.results.orbit_fit import RadarFit
from frametie.api.wording import RADAR_AXES, RADAR_UNITS
from frametie.cli.common import print_table


def print_radar(fits: Sequence[RadarFit]) -> None:
    if not fits:
        return
    rows = [
        [
            *(each.body, RADAR_AXES[each.axis], each.observations, each.rejected),
            *(f"{each.rms:,.2f} {RADAR_UNITS[each.unit]}", f"{each.rms_sigmas:,.2f}"),
        ]
        for each in fits
    ]
    print("\nRadar residuals, with the rejected ones:\n")
    print_table(["body", "of", "obs.", "rejected", "rms", "rms / error"], rows, "llrrrr")
