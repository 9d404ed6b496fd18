"""The correlations between a run's parameters."""

import altair as alt
import numpy as np
import pandas as pd

from archive.base.errors import FrametieError
from frametie.api.arguments import checked
from frametie.charts.style import Chart, diverging, titled
from solver.runs.store.records import Run


@checked
def correlation_matrix(run: Run) -> Chart:
    """The correlations between a run's shared parameters, from its formal covariance.

    >>> chart = frametie.charts.correlation_matrix(archive.run("simulated/demo"))
    """
    if not (names := list(run.parameters)):
        raise FrametieError(f"Run {run.label} fitted no shared parameters.")
    matrix = run.correlation
    row, column = np.indices(matrix.shape).reshape(2, -1)
    data = pd.DataFrame(
        {"a": np.take(names, row), "b": np.take(names, column), "r": matrix.ravel()}
    )
    base = alt.Chart(data).encode(
        alt.X(
            "b:N", sort=list(names), title=None, axis=alt.Axis(labelAngle=-45, labelOverlap=False)
        ),
        alt.Y("a:N", sort=list(names), title=None),
        tooltip=["a", "b", alt.Tooltip("r", format=".3f")],
    )
    layers = [base.mark_rect().encode(alt.Color("r:Q", scale=diverging(1), title="Correlation"))]
    step = min(40, 640 / len(names))
    if step >= 30:
        ink = (
            alt.when(abs(alt.datum.r) > 0.6).then(alt.value("white")).otherwise(alt.value("black"))
        )
        layers.append(base.mark_text(fontSize=11).encode(alt.Text("r", format=".2f"), color=ink))
    chart = alt.layer(*layers).properties(width=alt.Step(step), height=alt.Step(step))
    return titled(chart, run.title)
