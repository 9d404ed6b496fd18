"""Charts of ties: a forest plot, ε(t), and error ellipses."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import altair as alt
import numpy as np
import pandas as pd

from archive.base.units import J2000_JD, YEAR_D
from frametie.charts.style import COLOURS, GREY, Chart
from solver.results.comparing import Entry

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


def forest(
    entries: Sequence[Entry], reference: Entry, names: Sequence[str], epoch_jd: float
) -> Chart:
    """A panel for each parameter, and a row of panels for each pair of frames."""
    having = [entry for entry in entries if set(names) & set(entry.tie.names)]
    rows = []
    for frames in dict.fromkeys([reference.frames, *(entry.frames for entry in having)]):
        if group := [entry for entry in having if entry.frames == frames]:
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
    entries: Sequence[Entry], reference: Entry | None, name: str, epoch_jd: float, labelled: bool
) -> Chart:
    data = pd.DataFrame(
        [
            _point(entry, name) | {"moved": entry.tie.epoch_jd == epoch_jd}
            for entry in entries
            if name in entry.tie.names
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
        alt.Y("tie:N", scale=alt.Scale(domain=[entry.tie.label for entry in entries]), axis=labels),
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


def _point(entry: Entry, name: str) -> dict[str, object]:
    value, sigma, _ = entry.tie.parameters[name]
    ends = value - (sigma or 0), value + (sigma or 0)
    return dict(
        zip(
            POINT,
            (entry.tie.label, KINDS[entry.kind], value, sigma, *ends, "; ".join(entry.notes)),
            strict=True,
        )
    )


def _by_tie(entries: Sequence[Entry]) -> list[alt.Color | alt.StrokeDash]:
    """Colours, and dashes once the colours run out."""
    labels = [entry.tie.label for entry in entries]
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


def in_time(entries: Sequence[Entry], names: Sequence[str]) -> Chart:
    """A line with its ±1σ band for each tie that has a spin, and a point for each that has none."""
    epochs = [entry.tie.epoch_jd or J2000_JD for entry in entries]
    dates = np.linspace(
        min(epochs) - YEARS_AROUND * YEAR_D, max(epochs) + YEARS_AROUND * YEAR_D, 33
    )
    moved = [
        replace(entry, tie=entry.tie.at(jd))
        for entry in entries
        for jd in (dates.tolist() if entry.tie.has_spin else [0.0])
    ]
    colour, dash = _by_tie(entries)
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


def ellipses(entries: Sequence[Entry], names: Sequence[str]) -> Chart:
    colour, dash = _by_tie(entries)
    panels = []
    for pair in combinations(names, 2):
        contours = pd.concat(
            pd.DataFrame(e.tie.contour(pair), columns=["x", "y"])
            .assign(tie=e.tie.label)
            .reset_index()
            for e in entries
        )
        centres = pd.DataFrame(
            [[*e.tie.part(pair)[0], e.tie.label] for e in entries], columns=["x", "y", "tie"]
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
