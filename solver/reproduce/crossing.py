"""The crossing-point paper: what 47 separations add to 34 orbits, in many simulated campaigns."""

from collections.abc import Callable

import numpy as np
from sqlalchemy import Connection, Engine

from archive.base.units import YEAR_D, Quantity
from archive.reference.published import get_published
from solver.arrays import Floats
from solver.estimation.model import Model
from solver.reproduce.crossing_simulation import (
    BODIES,
    FIRST,
    LAST,
    LINKED,
    TEST_TIMES,
    WELL_OBSERVED,
    Experiment,
    Trial,
)
from solver.reproduce.report import Figure, Points, Row, Section
from solver.runs.prepare.model import complete
from solver.runs.products.crossings import model_and_orbits
from solver.spec.definition import load_spec

TRIALS = 40
AXES = {"ra": "RA cos δ", "dec": "Dec"}
GOOD, POOR = slice(len(WELL_OBSERVED)), slice(len(WELL_OBSERVED), len(LINKED))


def sections(
    engine: Engine, progress: Callable[[str], None], trials: int = TRIALS
) -> list[Section]:
    with engine.connect() as connection:
        published = get_published(connection, "crossing/simulation")
        progress("Finding the crossing points")
        experiment = prepare(connection)
    results = []
    for seed in range(trials):
        progress(f"Crossing points: campaign {seed + 1} of {trials}")
        results.append(experiment.trial(seed))

    gains = np.array([gain_arcsec(trial).reshape(-1, 2) for trial in results])
    statistics = {"mean": gains.mean(axis=1), "scatter": gains.std(axis=1, ddof=1)}
    rows = [
        Row(
            label,
            f"{name} of |classical| − |crossing|",
            published.values.get(f"{name}_{axis}") if published else None,
            Quantity(float(values[:, i].mean()), float(values[:, i].std(ddof=1)), "arcsec"),
            "simulated",
        )
        for i, (axis, label) in enumerate(AXES.items())
        for name, values in statistics.items()
    ]
    figures = [_figure_1(results[0]), _figure_2(results[0])]
    return [Section("Section 3: the gain from crossing points", rows, _note(results), figures)]


def prepare(connection: Connection) -> Experiment:
    spec = load_spec("crossing/linked")
    linked, truth = model_and_orbits(connection, spec, list(BODIES), FIRST, LAST)
    classical, _ = complete(connection, load_spec("crossing/classical"))
    return Experiment(Model(classical, linked.system), linked, truth)


def gain_arcsec(trial: Trial) -> Floats:
    """|classical| − |crossing| for the 24 bodies that the paper keeps: (bodies, times, 2)."""
    return (np.abs(trial.classical) - np.abs(trial.linked))[GOOD] / 1000


def unlinked_difference_mas(trial: Trial) -> float:
    return float(np.abs(trial.classical - trial.linked)[len(LINKED) :].max())


def _note(results: list[Trial]) -> str:
    classical, linked = (
        np.sqrt(np.mean([getattr(trial, name)[GOOD] ** 2 for trial in results])) / 1000
        for name in ("classical", "linked")
    )
    gained = sum(gain_arcsec(trial).mean() > 0 for trial in results)
    return (
        f"Ours is the mean of {len(results)} simulated campaigns, and its error is their scatter, "
        "since the paper made one. It gives neither its dates nor 18 of its bodies: the bodies are "
        "our choice, each campaign draws its own dates, and (1310) stands in for the unlinked "
        f"(1474). Crossing points gained in {gained} campaigns, and took the rms error of a "
        f"coordinate from {classical:.3f}″ to {linked:.3f}″. The five unlinked bodies' positions "
        f"differ between the solutions by {max(map(unlinked_difference_mas, results)):.1g} mas at "
        "most. The figures are of the first campaign, on axes inferred from the paper's text."
    )


def _figure_1(trial: Trial) -> Figure:
    points = [
        Points(
            label,
            (-trial.classical[bodies, :, i].ravel() / 1000).tolist(),
            (-trial.linked[bodies, :, i].ravel() / 1000).tolist(),
            panel,
        )
        for i, panel in enumerate(AXES.values())
        for label, bodies in (("24 bodies", GOOD), ("599, 652, 846, 1222, 1252", POOR))
    ]
    return Figure(
        "Figure 1: classical and crossing-point test-point residuals",
        "true − classical (″)",
        "true − crossing-point (″)",
        "simulated",
        points,
    )


def _figure_2(trial: Trial) -> Figure:
    gain, dates = gain_arcsec(trial), np.tile(2000 + TEST_TIMES / YEAR_D, len(WELL_OBSERVED))
    return Figure(
        "Figure 2: differences between the classical and crossing-point residuals",
        "Year",
        "|classical| − |crossing-point| (″)",
        "simulated",
        [
            Points("24 bodies", dates.tolist(), gain[:, :, i].ravel().tolist(), panel)
            for i, panel in enumerate(AXES.values())
        ],
    )
