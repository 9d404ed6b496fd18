"""Charts of ties: a forest plot, ε(t), and error ellipses."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import altair as alt
import numpy as np
import pandas as pd

from archive.base.errors import FrametieError
from archive.base.units import J2000_JD, YEAR_D
from frametie.api.arguments import checked
from frametie.api.results.comparison import Comparison
from frametie.charts.style import COLOURS, GREY, Chart
from solver.results.comparing import FrameTie

SYMBOLS = {
    **{f"eps_{axis}": f"ε{axis}" for axis in "xyz"},
    **{f"omega_{axis}": f"ω{axis}" for axis in "xyz"},
    "delta_a": "ΔA",
    "delta_l": "ΔL",
    "delta_obliquity": "Δε",
    "delta_d": "ΔD",
}
KINDS = {"run": "our runs", "published": "published", "direct": "between ephemerides"}
PANEL_WIDTH = 270
YEARS_AROUND = 8


def is_rate(name: str) -> bool:
    return name.startswith("omega_") or name.endswith("_rate")


def axis_title(name: str) -> str:
    symbol = SYMBOLS.get(name) or f"d{SYMBOLS[name.removesuffix('_rate')]}/dt"
    return f"{symbol} ({'mas/yr' if is_rate(name) else 'mas'})"


@checked
def forest_plot(comparison: Comparison, parameters: Sequence[str] | None = None) -> Chart:
    """Each tie's values with their ±1σ bars, over the band of the reference.

    There is a panel for each of `parameters`, by default the angles, and a row of panels for each
    pair of frames.

    >>> chart = frametie.charts.forest_plot(archive.compare(), ["omega_x", "omega_y", "omega_z"])
    """
    ties, reference, epoch_jd = comparison.ties, comparison.reference, comparison.epoch_jd
    names = list(parameters or (name for name in comparison.parameters if not is_rate(name)))
    if unknown := [name for name in names if name not in comparison.parameters]:
        raise FrametieError(
            f"No tie has {unknown[0]}. They have {', '.join(comparison.parameters)}."
        )
    having = [each for each in ties if set(names) & set(each.tie.names)]
    rows = []
    for frames in dict.fromkeys([reference.frames, *(each.frames for each in having)]):
        if group := [each for each in having if each.frames == frames]:
            band = reference if frames == reference.frames else None
            panels = [
                _forest_panel(group, band, name, epoch_jd, name == names[0]) for name in names
            ]
            rows.append(
                alt.hconcat(
                    *panels, spacing=14, title=alt.Title(frames, anchor="start", fontSize=13)
                )
            )
    return alt.vconcat(*rows).configure_legend(orient="top", title=None)


def _forest_panel(
    ties: Sequence[FrameTie], reference: FrameTie | None, name: str, epoch_jd: float, labelled: bool
) -> Chart:
    data = pd.DataFrame(
        [
            _point(each, name) | {"moved": each.tie.epoch_jd == epoch_jd}
            for each in ties
            if name in each.tie.names
        ],
        columns=[*POINT, "moved"],
    )
    labels = alt.Axis(
        title=None,
        labels=labelled,
        ticks=False,
        domain=False,
        labelLimit=260,
        labelFlush=False,
        labelBaseline="middle",
        grid=True,
    )
    x = alt.X(
        "low:Q",
        title=axis_title(name),
        scale=alt.Scale(padding=8),
        axis=alt.Axis(tickCount=6, grid=False),
    )
    base = alt.Chart(data).encode(
        alt.Y("tie:N", scale=alt.Scale(domain=[each.tie.label for each in ties]), axis=labels),
        alt.Color("kind:N", scale=alt.Scale(domain=list(KINDS.values()), range=COLOURS[:3])),
        tooltip=[
            "tie",
            alt.Tooltip("value", format=".2f"),
            alt.Tooltip("sigma", format=".2f"),
            "notes",
        ],
    )
    marks = base.encode(x="value:Q")
    layers = [
        alt.Chart(pd.DataFrame({"low": [0]})).mark_rule(color=GREY, strokeDash=[3, 3]).encode(x),
        base.mark_rule(strokeWidth=2).encode(x, x2="high"),
        marks.transform_filter(alt.datum.moved).mark_point(filled=True, size=70, opacity=1),
        marks.transform_filter(~alt.datum.moved).mark_point(size=70, opacity=1, strokeWidth=2),
    ]
    if reference and name in reference.tie.names:
        band = alt.Chart(pd.DataFrame([_point(reference, name)])).mark_rect(
            color=GREY, opacity=0.18
        )
        layers.insert(0, band.encode(x, x2="high"))
    return alt.layer(*layers).properties(width=PANEL_WIDTH, height=alt.Step(24))


POINT = ("tie", "kind", "value", "sigma", "low", "high", "notes")


def _point(each: FrameTie, name: str) -> dict[str, object]:
    value, sigma, _ = each.tie.parameters[name]
    ends = value - (sigma or 0), value + (sigma or 0)
    return dict(
        zip(
            POINT,
            (each.tie.label, KINDS[each.kind], value, sigma, *ends, "; ".join(each.notes)),
            strict=True,
        )
    )


def _by_tie(ties: Sequence[FrameTie]) -> list[alt.Color | alt.StrokeDash]:
    """Colours, and dashes once the colours run out."""
    labels = [each.tie.label for each in ties]
    dashes = [[1, 0] if i < len(COLOURS) else [5, 3] for i in range(len(labels))]
    legend = alt.Legend(
        title=None,
        orient="bottom",
        columns=3,
        labelLimit=300,
        symbolOpacity=1,
        symbolType="stroke",
        symbolStrokeWidth=3,
    )
    return [
        alt.Color("tie:N", scale=alt.Scale(domain=labels, range=COLOURS), legend=legend),
        alt.StrokeDash("tie:N", scale=alt.Scale(domain=labels, range=dashes), legend=None),
    ]


def _with_all_angles(comparison: Comparison) -> tuple[list[FrameTie], list[str]]:
    """The ties of the reference's frames that have an epoch and all three angles, and those."""
    angles = [name for name in comparison.parameters if not is_rate(name)][:3]
    alike = (each for each in comparison.ties if each.frames == comparison.reference.frames)
    if not (found := [e for e in alike if set(angles) <= set(e.tie.names) and e.tie.epoch_jd]):
        raise FrametieError("No tie of the reference's frames has all three angles and an epoch.")
    return found, angles


@checked
def ties_in_time(comparison: Comparison) -> Chart:
    """ε(t): a line in its ±1σ band for each tie with a spin, and a point for each without.

    >>> chart = frametie.charts.ties_in_time(archive.compare("simulated/demo"))
    """
    ties, names = _with_all_angles(comparison)
    epochs = [each.tie.epoch_jd or J2000_JD for each in ties]
    dates = np.linspace(
        min(epochs) - YEARS_AROUND * YEAR_D, max(epochs) + YEARS_AROUND * YEAR_D, 33
    )
    moved = [
        replace(each, tie=each.tie.at(jd))
        for each in ties
        for jd in (dates.tolist() if each.tie.has_spin else [0.0])
    ]
    colour, dash = _by_tie(ties)
    panels = []
    for name in names:
        data = pd.DataFrame(
            _point(e, name)
            | {"year": 2000 + ((e.tie.epoch_jd or 0) - J2000_JD) / YEAR_D, "spins": e.tie.has_spin}
            for e in moved
        )
        # A spin from three years of data would otherwise set the scale for all.
        middle, reach = (
            data["value"].median(),
            max(3 * (data["value"] - data["value"].median()).abs().median(), 15),
        )
        y = alt.Y(
            "low:Q",
            title=axis_title(name),
            scale=alt.Scale(domain=[middle - reach, middle + reach]),
        )
        base = alt.Chart(data).encode(
            alt.X(
                "year:Q",
                title="Year",
                scale=alt.Scale(zero=False, nice=False),
                axis=alt.Axis(format="d"),
            ),
            colour,
        )
        lines, points = (
            base.transform_filter(alt.datum.spins),
            base.transform_filter(~alt.datum.spins),
        )
        layers = [
            lines.mark_area(opacity=0.13, clip=True).encode(y, y2="high"),
            lines.mark_line(clip=True).encode(dash, y="value:Q"),
            points.mark_rule(strokeWidth=2, clip=True).encode(y, y2="high"),
            points.mark_point(size=70, opacity=1, clip=True).encode(y="value:Q", tooltip="tie"),
        ]
        panels.append(alt.layer(*layers).properties(width=PANEL_WIDTH, height=280))
    return alt.hconcat(*panels)


@checked
def error_ellipses(comparison: Comparison) -> Chart:
    """The 1σ contours of each pair of angles. Published errors come without correlations.

    >>> chart = frametie.charts.error_ellipses(archive.compare("simulated/demo"))
    """
    ties, names = _with_all_angles(comparison)
    colour, dash = _by_tie(ties)
    panels = []
    for pair in combinations(names, 2):
        contours = pd.concat(
            pd.DataFrame(e.tie.contour(pair), columns=["x", "y"])
            .assign(tie=e.tie.label)
            .reset_index()
            for e in ties
        )
        centres = pd.DataFrame(
            [[*e.tie.part(pair)[0], e.tie.label] for e in ties], columns=["x", "y", "tie"]
        )
        x, y = (
            channel(f"{field}:Q", title=axis_title(name), scale=alt.Scale(zero=False))
            for channel, field, name in zip((alt.X, alt.Y), "xy", pair, strict=True)
        )
        outline = alt.Chart(contours).mark_line().encode(x, y, colour, dash, order="index")
        centre = (
            alt.Chart(centres).mark_circle(size=30, opacity=1).encode(x, y, colour, tooltip="tie")
        )
        panels.append((outline + centre).properties(width=PANEL_WIDTH, height=PANEL_WIDTH))
    return alt.hconcat(*panels)
