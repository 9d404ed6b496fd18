"""The page that `frametie reproduce` writes: one file, which needs no network."""

from collections.abc import Sequence
from pathlib import Path

import jinja2

from frametie.charts.figures import figure_chart
from frametie.charts.files import as_svg
from solver.reproduce.papers import Reproduction
from solver.reproduce.report import COLUMNS, LEGEND


def reproduction_page(reproductions: Sequence[Reproduction]) -> str:
    template = jinja2.Template(
        Path(__file__).with_suffix(".html").read_text("utf-8"), autoescape=True
    )
    return template.render(
        reproductions=reproductions,
        columns=COLUMNS,
        legend=LEGEND,
        draw=lambda figure: as_svg(figure_chart(figure)),
    )
