"""The page that `frametie reproduce` writes: one file, which needs no network."""

from collections.abc import Sequence
from pathlib import Path

import jinja2

from frametie.charts.figures import figure_chart
from frametie.charts.files import as_svg
from solver.reproduce.papers import Reproduction
from solver.reproduce.tables import LEGEND, side_by_side, summary, summary_of_sections


def reproduction_page(reproductions: Sequence[Reproduction]) -> str:
    template = jinja2.Template(
        Path(__file__).with_suffix(".html").read_text("utf-8"), autoescape=True
    )
    return template.render(
        reproductions=reproductions,
        summary=summary(reproductions),
        summary_of_sections=summary_of_sections,
        side_by_side=side_by_side,
        legend=LEGEND,
        draw=lambda figure: as_svg(figure_chart(figure)),
    )
