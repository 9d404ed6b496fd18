"""Charts of ties: a forest plot, ε(t), and error ellipses."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

import altair as alt
import numpy as np
import pandas as pd

from archive.base.errors import FrametieError
from archive.base.timescales import calendar_date
from archive.base.units import J2000_JD, YEAR_D
from frametie.api.arguments import checked
from frametie.api.results.comparison import Comparison
from frametie.charts.style import GREY, PAGE_WIDTH, REFERENCE, SHADES, Chart, titled
from solver.results.comparing import FrameTie
from solver.results.symbols import symbol
from solver.results.ties import Tie, is_rate
from solver.results.wording import ERROR_CHOICES

KINDS = {"run": "our runs", "published": "published", "direct": "between ephemerides"}
SHAPES = ["circle", "square", "diamond"]
DASHES = {"run": [1, 0], "published": [6, 3], "direct": [1, 0]}
LABEL_WIDTH, ROW_HEIGHT, GAP = 150, 24, 14
PANEL_WIDTH = PAGE_WIDTH // 3 - 70  # beside its own axis
YEARS_AROUND = 8


@checked
def forest_plot(
    comparison: Comparison, parameters: Sequence[str] | None = None, *, title: str | None = None
) -> Chart:
    """Each tie's values with their ±1σ bars, over the band of the reference.

    There is a panel for each of `parameters`, by default the angles, and a row of panels for each
    pair of frames. To rename the ties, give `labels` to `Archive.compare`.

    >>> chart = frametie.charts.forest_plot(archive.compare(), ["omega_x", "omega_y", "omega_z"])
    """
    names = list(parameters or comparison.angles or comparison.rates)
    if unknown := [name for name in names if name not in comparison.parameters]:
        raise FrametieError(
            f"No tie has {unknown[0]}. They have {', '.join(comparison.parameters)}."
        )
    if not names:
        raise FrametieError("None of these has an angle or a rate to draw.")
    marks = pd.DataFrame(_marks(comparison, names))
    order = dict.fromkeys([comparison.reference.frames, *marks["frames"]])
    groups = [marks[marks["frames"] == frames] for frames in order]
    chart = alt.vconcat(*(_forest(group, comparison, names) for group in groups if len(group)))
    heading = f"Frame ties at {calendar_date(comparison.epoch_jd)}"
    if all(map(is_rate, names)):
        heading = "Rates of the frame ties"
    key = list(_key(marks, comparison))
    return titled(chart, title or heading, *([heading] if title else []), *key)


@checked
def ties_in_time(comparison: Comparison, *, title: str | None = None) -> Chart:
    """ε(t): a line for each tie with a spin, and a point with its error for each without.

    >>> chart = frametie.charts.ties_in_time(archive.compare("simulated/demo"))
    """
    ties, names = _with_all_angles(comparison)
    epochs = [each.tie.epoch_jd or J2000_JD for each in ties]
    reach_d = YEARS_AROUND * YEAR_D
    dates = np.linspace(min(epochs) - reach_d, max(epochs) + reach_d, 17).tolist()
    points = pd.DataFrame(
        point | {"banded": each.kind != "published" or each.key == comparison.reference.key}
        for each in ties
        for tie in (map(each.tie.at, dates) if each.tie.has_spin else [each.tie])
        for point in _in_time(tie, names, comparison)
    )
    colour, dash = _by_tie(comparison, ties)
    year = alt.X("year:Q", title="Year").scale(zero=False, nice=False).axis(format="d", tickCount=4)

    def panel(name: str) -> Chart:
        data = points[points["name"] == name]
        # A spin from three years of data would otherwise set the scale for all.
        now = [each.tie.parameters[name].value for each in ties]
        y = alt.Y("low:Q", title=_axis_title(name)).scale(domain=[min(now) - 12, max(now) + 12])
        base = alt.Chart(data).encode(year, colour)
        lines, still = base.transform_filter("datum.spins"), base.transform_filter("!datum.spins")
        bands = lines.transform_filter("datum.banded").mark_area(opacity=0.15, clip=True)
        return alt.layer(
            bands.encode(y, y2="high"),
            lines.mark_line(clip=True).encode(dash, y="value:Q", tooltip="tie"),
            still.mark_rule(strokeWidth=2, clip=True).encode(y, y2="high"),
            still.mark_circle(size=70, opacity=1, clip=True).encode(y="value:Q", tooltip="tie"),
        ).properties(width=PANEL_WIDTH, height=280)

    heading = f"{comparison.reference.frames} in time"
    return titled(
        alt.hconcat(*map(panel, names), spacing=GAP),
        title or heading,
        *([heading] if title else []),
        f"Bands and bars are ±1σ. A run has {ERROR_CHOICES[comparison.errors]}.",
        "Published ties are dashed, and drawn without their bands.",
    )


@checked
def error_ellipses(comparison: Comparison, *, title: str | None = None) -> Chart:
    """The 1σ contours of each pair of angles. Published errors come without correlations.

    >>> chart = frametie.charts.error_ellipses(archive.compare("simulated/demo"))
    """
    ties, names = _with_all_angles(comparison)
    colour, dash = _by_tie(comparison, ties)

    def panel(pair: tuple[str, str]) -> Chart:
        contours = pd.concat(
            pd.DataFrame(each.tie.contour(pair, comparison.errors), columns=["x", "y"])
            .assign(tie=each.label)
            .reset_index()
            for each in ties
        )
        centres = pd.DataFrame(
            [[*each.tie.part(pair)[0], each.label] for each in ties], columns=["x", "y", "tie"]
        )
        x = alt.X("x:Q", title=_axis_title(pair[0])).scale(zero=False)
        y = alt.Y("y:Q", title=_axis_title(pair[1])).scale(zero=False)
        return alt.layer(
            alt.Chart(contours).mark_line().encode(x, y, colour, dash, order="index"),
            alt.Chart(centres).mark_circle(size=30, opacity=1).encode(x, y, colour, tooltip="tie"),
        ).properties(width=PANEL_WIDTH, height=PANEL_WIDTH)

    heading = f"{comparison.reference.frames} at {calendar_date(comparison.epoch_jd)}"
    apart = [each.label for each in ties if each.tie.epoch_jd != comparison.epoch_jd]
    return titled(
        alt.hconcat(*map(panel, combinations(names, 2)), spacing=GAP),
        title or heading,
        *([heading] if title else []),
        f"Contours are 1σ. A run has {ERROR_CHOICES[comparison.errors]}.",
        "Published ties are dashed. Their errors come without correlations.",
        *(f"{label} has no spin, and stands at its own epoch." for label in apart),
    )


def colours_of(comparison: Comparison) -> dict[str, str]:
    """By label: a tie has the same colour on every chart, and its kind gives the hue."""
    colours, seen = {}, Counter[str]()
    for each in comparison.ties:
        if each.key == comparison.reference.key:
            colours[each.label] = REFERENCE
        else:
            colours[each.label] = SHADES[each.kind][seen[each.kind] % len(SHADES[each.kind])]
            seen[each.kind] += 1
    return colours


def _marks(comparison: Comparison, names: Sequence[str]) -> Iterator[dict[str, object]]:
    """The reference gets a band only where it holds at the epoch at which the others stand."""
    colours = colours_of(comparison)
    for each in comparison.ties:
        values, jackknife = each.tie.parameters, each.tie.jackknife_sigmas
        for name in (name for name in names if name in values):
            value, sigma, _ = values[name]
            at_epoch = is_rate(name) or each.tie.epoch_jd == comparison.epoch_jd
            is_reference = each.key == comparison.reference.key
            adopted = np.sqrt(each.tie.part([name], comparison.errors)[1][0, 0])
            yield {
                **{"tie": each.label, "frames": each.frames, "kind": KINDS[each.kind]},
                **{"panel": _axis_title(name), "colour": colours[each.label]},
                **{"value": value, "error": sigma, "jackknife": jackknife[name]},
                **_ends("bar", value, sigma),
                **_ends("whisker", value, jackknife[name]),
                **_ends("band", value, adopted if is_reference and at_epoch else None),
                **{"at_epoch": at_epoch, "notes": "; ".join(comparison.notes_on(each))},
            }


def _ends(what: str, value: float, sigma: float | None) -> dict[str, float]:
    reach = sigma or np.nan
    return {f"{what}_low": value - reach, f"{what}_high": value + reach}


def _forest(marks: pd.DataFrame, comparison: Comparison, names: Sequence[str]) -> Chart:
    rows = alt.Y("tie:N", title=None).scale(domain=list(dict.fromkeys(marks["tie"])))
    rows = rows.axis(
        ticks=False,
        domain=False,
        grid=True,
        labelLimit=3 * LABEL_WIDTH,
        labelOverlap=False,
        labelFlush=False,
        labelPadding=8,
    )
    scale, axis = (
        alt.Scale(padding=8),
        alt.Axis(tickCount=4, grid=False, title=None, labelFlush=False),
    )

    def x(field: str) -> alt.X:
        return alt.X(f"{field}:Q", scale=scale, axis=axis)

    def having(field: str) -> alt.Chart:
        return alt.Chart().transform_filter(f"isValid(datum.{field}) && isFinite(datum.{field})")

    colour = alt.Color("colour:N", scale=None)
    kinds = [kind for kind in KINDS.values() if kind in set(marks["kind"])]
    shape = alt.Shape("kind:N", title=None).scale(domain=list(KINDS.values()), range=SHAPES)
    numbers = [alt.Tooltip(f"{name}:Q", format=".2f") for name in ("value", "error", "jackknife")]
    points = alt.Chart().encode(x("value"), rows, colour, tooltip=["tie:N", *numbers, "notes:N"])
    points = points.encode(shape.legend(orient="bottom", values=kinds, symbolFillColor=GREY))
    layers = alt.layer(
        having("band_low")
        .mark_rect(color=REFERENCE, opacity=0.2)
        .encode(x("band_low"), x2="band_high"),
        having("whisker_low")
        .mark_rule(strokeWidth=1)
        .encode(x("whisker_low"), rows, colour, x2="whisker_high"),
        having("bar_low")
        .mark_rule(strokeWidth=3)
        .encode(x("bar_low"), rows, colour, x2="bar_high"),
        points.transform_filter("datum.at_epoch").mark_point(size=60, opacity=1, filled=True),
        points.transform_filter("!datum.at_epoch").mark_point(size=60, opacity=1, fill="white"),
        data=marks,
    ).properties(
        width=(PAGE_WIDTH - LABEL_WIDTH) // max(len(names), 2) - GAP, height=alt.Step(ROW_HEIGHT)
    )
    panels = alt.Column("panel:N", title=None, sort=list(map(_axis_title, names)))
    header = panels.header(labelOrient="bottom", labelFontSize=12, labelPadding=2)
    frames = alt.Title(marks["frames"].iloc[0], anchor="start", fontSize=12)
    return layers.facet(column=header, spacing=GAP, title=frames).resolve_scale(x="independent")


def _key(marks: pd.DataFrame, comparison: Comparison) -> Iterator[str]:
    reference = comparison.reference
    thin = " Thin bars: ±1σ by the jackknife." * marks["jackknife"].notna().any().item()
    yield f"Thick bars: ±1σ, formal or as published.{thin}"
    if marks["band_low"].notna().any():
        yield f"Grey band: ±1σ of {reference.label}."
    elif reference.label in set(marks["tie"]) and reference.tie.epoch_jd != comparison.epoch_jd:
        yield f"There is no band, for {reference.label} does not hold at this epoch."
    if not marks["at_epoch"].all():
        yield "Open marks have no spin to move by, and stand at their own epochs."
    for each in comparison.ties:
        if each.carried_from:
            yield f"{each.label} is carried from {each.carried_from.upper()} by the direct tie."


def _in_time(tie: Tie, names: Sequence[str], comparison: Comparison) -> Iterator[dict[str, object]]:
    values, covariance = tie.part(names, comparison.errors)
    year = 2000 + ((tie.epoch_jd or J2000_JD) - J2000_JD) / YEAR_D
    sigmas = np.sqrt(np.nan_to_num(covariance.diagonal()))
    for name, value, sigma in zip(names, values, sigmas, strict=True):
        about = {"tie": tie.label, "name": name, "year": year, "spins": tie.has_spin}
        yield about | {"value": value, "low": value - sigma, "high": value + sigma}


def _with_all_angles(comparison: Comparison) -> tuple[list[FrameTie], list[str]]:
    """The ties of the reference's frames that have an epoch and all three angles, and those."""
    angles = comparison.angles[:3]
    alike = (each for each in comparison.ties if each.frames == comparison.reference.frames)
    found = [each for each in alike if set(angles) <= set(each.tie.names) and each.tie.epoch_jd]
    if not found or len(angles) < 3:
        raise FrametieError("No tie of the reference's frames has all three angles and an epoch.")
    return found, angles


def _by_tie(comparison: Comparison, ties: Sequence[FrameTie]) -> tuple[alt.Color, alt.StrokeDash]:
    labels, colours = [each.label for each in ties], colours_of(comparison)
    legend = alt.Legend(
        title=None,
        orient="bottom",
        columns=3,
        symbolOpacity=1,
        symbolType="stroke",
        symbolStrokeWidth=3,
    )
    dashes = alt.Scale(domain=labels, range=[DASHES[each.kind] for each in ties])
    return (
        alt.Color("tie:N", legend=legend).scale(domain=labels, range=[colours[n] for n in labels]),
        alt.StrokeDash("tie:N", scale=dashes, legend=None),
    )


def _axis_title(name: str) -> str:
    return f"{symbol(name)} ({'mas/yr' if is_rate(name) else 'mas'})"
