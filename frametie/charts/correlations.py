"""The correlations between a run's parameters."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from archive.base.errors import FrametieError, name_some
from frametie.api.arguments import checked
from frametie.charts.style import Chart, diverging, titled
from solver.runs.store.records import Run

SIDE, LARGEST_CELL = 460, 40
LEAST_FOR_A_NUMBER, LEAST_FOR_A_LABEL = 30, 13  # pixels


@checked
def correlation_matrix(run: Run, parameters: Sequence[str] | None = None) -> Chart:
    """The correlations between a run's shared parameters, from its formal covariance.

    By default it leaves out the frames of subsets and the terms of maps. Of very many
    `parameters`, only some are labelled.

    >>> chart = frametie.charts.correlation_matrix(archive.run("simulated/demo"), ["eps_x", "k_1"])
    """
    every = list(run.parameters)
    if not (names := list(dict.fromkeys(parameters or run.main_parameters or every))):
        raise FrametieError(f"Run {run.label} fitted no shared parameters.")
    if unknown := [name for name in names if name not in every]:
        raise FrametieError(f"Run {run.label} has no {unknown[0]}. It has {name_some(every)}.")
    places, symbols = [every.index(name) for name in names], run.symbols
    labels, matrix = [symbols[name] for name in names], run.correlation[np.ix_(places, places)]
    row, column = np.indices(matrix.shape).reshape(2, -1)
    data = pd.DataFrame(
        {"row": np.take(labels, row), "column": np.take(labels, column), "r": matrix.ravel()}
    )
    step = min(LARGEST_CELL, SIDE / len(names))
    shown = labels[:: int(np.ceil(LEAST_FOR_A_LABEL / step))]
    axis: dict[str, Any] = {
        "values": shown,
        "labelOverlap": False,
        "labelLimit": 150,
        "title": None,
    }
    base = alt.Chart(data).encode(
        alt.X("column:N", sort=labels, axis=alt.Axis(labelAngle=-60, **axis)),
        alt.Y("row:N", sort=labels, axis=alt.Axis(**axis)),
        tooltip=["row", "column", alt.Tooltip("r", title="correlation", format=".3f")],
    )
    layers = [base.mark_rect().encode(alt.Color("r:Q", scale=diverging(1), title=None))]
    if step >= LEAST_FOR_A_NUMBER:
        ink = alt.when("abs(datum.r) > 0.6").then(alt.value("white")).otherwise(alt.value("black"))
        layers.append(base.mark_text(fontSize=11).encode(alt.Text("r", format=".2f"), color=ink))
    chart = alt.layer(*layers).properties(width=alt.Step(step), height=alt.Step(step))
    return titled(chart, f"Formal correlations of {run.title}")
