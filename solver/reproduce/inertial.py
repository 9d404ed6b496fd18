"""Hestroffer, "Inertial frame determination from Hipparcos observations of minor planets"."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import block_diag
from sqlalchemy import Engine

from archive.base.elements import ECLIPTIC_FROM_ICRF
from archive.base.units import YEAR_D, Quantity
from archive.reference.published import get_published
from solver.arrays import Floats
from solver.dynamics.brouwer_clemence import state_partials
from solver.dynamics.ephemeris import EARTH, SUN
from solver.parameters.earth import ORIENTATION, TURN_FROM_ORIENTATION
from solver.parameters.rotation import EPSILON
from solver.reproduce.report import Figure, Points, Row, Section
from solver.runs.prepare.campaigns import campaign_of, lay_out
from solver.runs.prepare.model import complete
from solver.runs.solve import solve
from solver.runs.store.records import Run
from solver.simulation.schedules import spin_axis
from solver.simulation.trials import Experiment, predict, realisation
from solver.spec.definition import load_spec

SMOOTHING_DAYS = 4.0  # the paper does not say how it smoothed

TABLE1_NOTE = (
    "The paper's noise is another draw than ours, so its errors are the real test. Each w is the "
    "rotation less the turn of the Earth's orbit, on ecliptic axes. Only with the minor planets' "
    "orbits held can that turn be found by itself, as it is in the paper. With free orbits, bodies "
    "that have too few observations are left out. The paper does not give its number of "
    "observations."
)
GROUND_NOTE = (
    "By how much positions near opposition, of weight 0.01, lower the error of the Earth's mean "
    "longitude. The paper has circular orbits in one plane, and one unknown for each. Ours are the "
    "real orbits, with that one unknown and with all six; with six, the positions also bring in "
    "bodies whose orbits Hipparcos alone leaves undetermined."
)


def sections(engine: Engine, progress: Callable[[str], None]) -> list[Section]:
    return [_table1(engine, progress), _ground(engine, progress)]


def _published(engine: Engine, key: str) -> dict[str, Quantity]:
    with engine.connect() as connection:
        result = get_published(connection, f"hestroffer-inertial/{key}")
    return result.values if result else {}


def _experiment(engine: Engine, preset: str) -> Experiment:
    with engine.connect() as connection:
        spec, _ = complete(connection, load_spec(f"inertial/{preset}"))
        return lay_out(connection, spec).experiment


def _table1(engine: Engine, progress: Callable[[str], None]) -> Section:
    published = _published(engine, "table1")
    rows: list[Row] = []
    for orbits in ("held", "free"):
        progress(f"Table 1, with the orbits {orbits}")
        run = solve(engine, load_spec(f"inertial/table1-{orbits}"))
        rows += _rows(f"orbits {orbits}", published, run)
    figure = _figure1(_experiment(engine, "table1-held"))
    return Section("Table 1: a simulation of 2.5 years", rows, TABLE1_NOTE, [figure])


def _rows(case: str, published: dict[str, Quantity], run: Run) -> Iterator[Row]:
    ours = run.parameters | _combinations(run)
    for name, theirs in published.items():
        if name in ours:
            yield Row(case, name, theirs, ours[name], "simulated", run.label)
            errors = (Quantity(each.sigma or 0.0, None, each.unit) for each in (theirs, ours[name]))
            yield Row(case, f"error of {name}", next(errors), next(errors), "simulated", run.label)


def _combinations(run: Run) -> dict[str, Quantity]:
    """ε less the turn of the Earth's orbit. Where that was not fitted, ε already stands for it."""
    turns = np.hstack([np.eye(3), -TURN_FROM_ORIENTATION])
    axis_of = {p.name: axis for p, axis in zip(EPSILON + ORIENTATION, turns.T, strict=True)}
    combine = ECLIPTIC_FROM_ICRF @ np.column_stack(
        [axis_of.get(name, np.zeros(3)) for name in run.parameters]
    )
    values = combine @ [each.value for each in run.parameters.values()]
    errors = np.sqrt(np.diagonal(combine @ run.covariance @ combine.T))
    return {
        f"w_{axis}": Quantity(value, error, "mas")
        for axis, value, error in zip("xyz", values.tolist(), errors.tolist(), strict=True)
    }


def _figure1(experiment: Experiment) -> Figure:
    """The first year's O − C before any fit, and −z·w for the satellite's spin axis z."""
    model, campaign = experiment.model, campaign_of(experiment.model.spec)
    (observations,), (orbits,) = realisation(experiment, campaign.seed), experiment.orbits
    equations = model.equations(observations, orbits, model.nominal)
    first = campaign.span[0]
    days = observations.time[equations.row] - first
    shown = days < YEAR_D
    _, group = np.unique(days[shown] // SMOOTHING_DAYS, return_inverse=True)

    def smoothed(values: Floats) -> list[float]:
        return list(map(float, np.bincount(group, values[shown]) / np.bincount(group)))

    times = first + np.arange(YEAR_D)
    sun, earth = (model.system.states_of(body, times)[:, :3] for body in (SUN, EARTH))
    curve = -spin_axis(sun - earth, times) @ [campaign.truth[p.name] for p in EPSILON]
    points = [
        Points(f"means of {SMOOTHING_DAYS:g} days", smoothed(days), smoothed(equations.residual)),
        Points("−z·w", (times - first).tolist(), curve.tolist(), line=True),
    ]
    return Figure(
        "Figure 1: smoothed O − C", "days of the mission", "O − C (mas)", "simulated", points
    )


def _ground(engine: Engine, progress: Callable[[str], None]) -> Section:
    progress("The gain from ground-based positions")
    published = _published(engine, "ground").get("gain")
    both = [_experiment(engine, preset) for preset in ("longitude", "longitude-ground")]
    rows = []
    for case, error in (("mean longitudes only", _with_longitudes), ("whole orbits", _with_orbits)):
        alone, with_ground = map(error, both)
        gain = Quantity(100 * (1 - with_ground / alone), None, "%")
        rows.append(Row(case, "gain in earth_dl_dr", published, gain, "simulated"))
    return Section("Section 4: adding ground-based positions", rows, GROUND_NOTE)


def _with_orbits(experiment: Experiment) -> float:
    """The error of the only shared parameter, for σ₀ = 1."""
    return float(np.sqrt(predict(experiment).shared.cofactor.item()))


def _with_longitudes(experiment: Experiment) -> float:
    """The same if each minor planet has one unknown, its mean longitude."""
    (observations,), (orbits,) = experiment.batches, experiment.orbits
    equations = experiment.model.equations(observations, orbits, experiment.truth)
    along = state_partials(orbits.states)[:, :, 0]
    own = block_diag(
        *(equations.by_orbit[equations.body == i] @ along[i, :, None] for i in range(len(along)))
    )
    design = equations.covariance.whiten(
        np.hstack([own, equations.by_parameter.toarray()]), np.ones(len(own))
    )
    return float(np.linalg.norm(np.linalg.pinv(design)[-1]))
