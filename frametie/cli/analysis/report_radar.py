"""How well a run fits its radar, as text."""

from frametie.api.results.radar import echo_rows, radar_fit_rows
from frametie.api.results.report import Report
from frametie.cli.common import print_table

MOST_ECHOES = 12  # more are summarised only
NUMBERS = {"residual", "error", "OrbFit's"}


def print_radar(report: Report) -> None:
    if not (fits := report.radar_fits):
        return
    print("\nRadar residuals, counting the rejected ones too:\n")
    print_table(*radar_fit_rows(fits, report.labels), "llrrrlr")
    if len(report.echoes) <= MOST_ECHOES:
        heading, rows = echo_rows(report.echoes)
        print()
        print_table(heading, rows, "".join("r" if each in NUMBERS else "l" for each in heading))
