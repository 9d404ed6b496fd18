"""A summary of residuals as tables to show: points, statistics, trends and a histogram."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr

from archive.base.designations import sort_key
from solver.equations.condition import AXES
from solver.results.residuals import (
    PHASE_BIN_DEG,
    SIZE_STEP,
    SKY_BIN_DEG,
    SKY_COLUMNS,
    YEAR_BIN,
    Records,
    Summary,
    regroup,
)

Unit = Literal["mas", "sigma"]
Group = Literal["body", "station"]

MOST_BINS = 40


def points(summary: Summary) -> pd.DataFrame:
    """The sample, with the largest residual in units of its error first."""
    table = pd.DataFrame(summary.sample)
    table["body"] = np.array(summary.bodies, object)[table["body"]]
    table["station"] = np.array(summary.stations, object)[table["station"]]
    table["axis"] = np.array(AXES)[table["axis"]]
    table["residual_sigma"] = table["residual_mas"] / table["error_mas"]
    return table.sort_values("residual_sigma", key=abs, ascending=False, ignore_index=True)


def before_and_after(points: pd.DataFrame) -> pd.DataFrame:
    """Each point that has a phase correction, without it and with it, towards the photocentre."""
    shifted = points[points["photocentre_mas"] != 0]
    after = shifted["residual_mas"] * np.sign(shifted["photocentre_mas"])
    stages = {"before": after + shifted["photocentre_mas"].abs(), "after": after}
    return pd.concat(
        shifted.assign(stage=stage, residual_mas=mas, residual_sigma=mas / shifted["error_mas"])
        for stage, mas in stages.items()
    )


def names(summary: Summary, of: Group) -> list[str]:
    """The bodies or the stations that have residuals, in order."""
    return sorted(set(_names_of_bins(summary, of)), key=sort_key if of == "body" else None)


def _names_of_bins(summary: Summary, of: Group) -> list[str]:
    listed = summary.bodies if of == "body" else summary.stations
    return [listed[i] for i in summary.bins[of]["bin"].tolist()]


def statistics(summary: Summary, of: Group) -> pd.DataFrame:
    """A row for each axis of each body or station."""
    table = _statistics(summary.bins[of])
    table.insert(0, of, _names_of_bins(summary, of))
    rank = {name: place for place, name in enumerate(names(summary, of))}
    return table.sort_values(of, key=lambda c: c.map(rank), kind="stable", ignore_index=True)


def trend(summary: Summary, kind: str) -> pd.DataFrame:
    """Statistics in bins of "year" or "phase_angle_deg"; "before" and "after" are of the latter."""
    bins, joined = summary.bins[kind], np.ones(len(AXES), int)
    for axis, own in _by_axis(bins).items():
        joined[axis] += np.ptp(own["bin"]) // MOST_BINS
    wide = regroup(bins, bins["bin"] // joined[bins["axis"]])
    width = joined[wide["axis"]] * (YEAR_BIN if kind == "year" else PHASE_BIN_DEG)
    name = "year" if kind == "year" else "phase_angle_deg"
    return _statistics(wide).assign(**{name: (wide["bin"] + 0.5) * width})


def sky(summary: Summary) -> pd.DataFrame:
    """Statistics in cells, each with its least RA and Dec."""
    row, column = np.divmod(summary.bins["sky"]["bin"], SKY_COLUMNS)
    table = _statistics(summary.bins["sky"])
    return table.assign(ra_deg=column * SKY_BIN_DEG, dec_deg=row * SKY_BIN_DEG - 90)


def histogram(summary: Summary, unit: Unit) -> tuple[pd.DataFrame, int]:
    """Counts in round bins that hold at least 99 % of the equations, and how many lie outside.

    In units of the errors, `normal` is the count that normal errors would give.
    """
    of_axes = _by_axis(summary.bins[f"size_{unit}"]).values()
    table = pd.concat((_histogram(bins, unit) for bins in of_axes), ignore_index=True)
    return table, summary.equations - int(table["equations"].sum())


def _by_axis(bins: Records) -> dict[int, Records]:
    """A satellite's abscissae and a century of plates each need bins of their own width."""
    return {axis: bins[bins["axis"] == axis] for axis in np.unique(bins["axis"]).tolist()}


def _histogram(bins: Records, unit: Unit) -> pd.DataFrame:
    counts, half = bins["kept"] + bins["rejected"], MOST_BINS // 2
    for width in (digit * 10**power for power in range(16) for digit in (1, 2, 5)):
        inside = (-half * width <= bins["bin"]) & (bins["bin"] < half * width)
        if counts[inside].sum() >= 0.99 * counts.sum():
            break
    wide = regroup(bins[inside], bins["bin"][inside] // width)
    table = _statistics(wide)[["axis", "equations", "rejected"]]
    table["low"], table["high"] = ((wide["bin"] + end) * width * SIZE_STEP for end in (0, 1))
    if unit == "sigma":
        table["normal"] = counts.sum() * (ndtr(table["high"]) - ndtr(table["low"]))
    return table


def _statistics(bins: Records) -> pd.DataFrame:
    """Of the kept equations. The mean in mas is weighted; its error ignores correlations."""
    sums = pd.DataFrame(bins)
    kept, weight = (sums[name].where(sums["kept"] > 0) for name in ("kept", "weight"))
    return pd.DataFrame(
        {
            "axis": np.array(AXES)[bins["axis"]],
            "equations": (sums["kept"] + sums["rejected"]).astype(int),
            "rejected": sums["rejected"].astype(int),
            "mean_mas": sums["weighted"] / weight,
            "mean_error_mas": weight**-0.5,
            "rms_mas": (sums["squares"] / kept) ** 0.5,
            "mean_sigma": sums["sigmas"] / kept,
            "mean_error_sigma": kept**-0.5,
            "rms_sigma": (sums["chi2"] / kept) ** 0.5,
        }
    )
