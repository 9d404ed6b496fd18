"""Trials in memory: inject parameters into exact observations, add noise, and fit them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import erfa
import numpy as np

from archive.base.errors import FrametieError
from archive.base.units import MAS_PER_RAD
from solver.arrays import Floats, Integers, apply
from solver.dynamics.system import Orbits
from solver.equations.condition import NORTH
from solver.estimation.estimator import InMemory, Solution, estimate, one_pass
from solver.estimation.model import Model
from solver.estimation.state import Estimate, SharedEstimate
from solver.noise.components import SCALE_RANGE, Components, group_of
from solver.noise.rejection import Rejection
from solver.observing.observations import Observations
from solver.observing.sight import look
from solver.observing.transits import transits

AddNoise = Callable[[Observations, np.random.Generator], Observations]


@dataclass(frozen=True)
class Experiment:
    """Observations that hold the truth and no noise, in batches."""

    model: Model
    truth: Floats  # of `Model.parameters`
    batches: Sequence[Observations]
    orbits: Sequence[Orbits]  # the true ones of each batch, at the model's epoch

    @classmethod
    def of(
        cls,
        model: Model,
        truth: Mapping[str, float],
        exact: Sequence[Observations],
        orbits: Sequence[Orbits],
    ) -> "Experiment":
        """From observations at the places that the orbits alone give."""
        values = true_values(model, truth)
        batches = [injected(model, *each, values) for each in zip(exact, orbits, strict=True)]
        return cls(model, values, batches, orbits)


def true_values(model: Model, truth: Mapping[str, float]) -> Floats:
    names = [parameter.name for parameter in model.parameters]
    if unknown := truth.keys() - set(names):
        raise FrametieError(
            f"The campaign injects {', '.join(sorted(unknown))}, which the model does not fit; "
            f"it fits {', '.join(names) or 'only orbits'}."
        )
    return np.array([truth.get(p.name, p.nominal) for p in model.parameters])


def displaced(observations: Observations, offset_mas: Floats) -> Observations:
    """Moved east and north by (n, 2)."""
    local = np.column_stack([offset_mas / MAS_PER_RAD, np.ones(len(observations))])
    ra, dec = erfa.c2s(apply(observations.axes.mT, local))
    return replace(observations, ra=erfa.anp(ra), dec=dec)


def injected(model: Model, exact: Observations, orbits: Orbits, values: Floats) -> Observations:
    """With these values of the parameters, and the errors that the spec's corrections take out."""
    return displaced(exact, model.shift(exact, look(model.system, orbits, exact), values))


def with_noise(observations: Observations, random: np.random.Generator) -> Observations:
    """With normal errors: each observation's own, where it has any, and one for each transit."""
    variance, axes = np.linalg.eigh(np.nan_to_num(observations.covariance))
    draws = np.sqrt(variance.clip(0)) * random.standard_normal(variance.shape)
    errors = apply(axes, draws)
    if observations.systematic.any():
        shared = random.standard_normal(variance.shape)[transits(observations)]
        errors += apply(_square_root(observations.systematic), shared)
    return displaced(observations, errors)


def _square_root(covariance: Floats) -> Floats:
    """The symmetric one of 2×2 matrices. Unlike eigenvectors, it cannot flip within a transit."""
    (a, b), (_, d) = covariance.transpose(1, 2, 0)[..., None, None]
    root = np.sqrt(np.maximum(a * d - b * b, 0))
    norm = np.sqrt(a + d + 2 * root)
    return (covariance + root * np.eye(2)) / np.where(norm > 0, norm, 1.0)


def realisation(
    experiment: Experiment, seed: int, trial: int = 1, add_noise: AddNoise = with_noise
) -> list[Observations]:
    """The batches of one trial. It is the same however many others there are."""
    random = np.random.default_rng([seed, trial])
    return [add_noise(batch, random) for batch in experiment.batches]


def run_trials(
    experiment: Experiment, count: int, seed: int, add_noise: AddNoise = with_noise
) -> Iterator[Solution]:
    """Each trial's solution by the whole estimator, started from the true orbits."""
    for trial in range(1, count + 1):
        batches = InMemory(experiment.model, realisation(experiment, seed, trial, add_noise))
        yield estimate(experiment.model, batches, experiment.orbits)


def predict(experiment: Experiment) -> Solution:
    """The solution without noise, with the σ₀ and formal errors that `with_noise` would give.

    Exact residuals say nothing of σ₀ or of the groups' scales, on which the weights of priors and
    of groups rest. So those come from the campaign's errors, and the fit starts at the truth.
    """
    spec = experiment.model.spec.replace(rejection=Rejection(method="none"))
    model = Model(spec, experiment.model.system)
    batches, components = InMemory(model, experiment.batches), Components.at_start(spec.noise)
    starts = [Estimate.at_start(orbits) for orbits in experiment.orbits]
    first = one_pass(model, batches, starts, SharedEstimate(experiment.truth, components), 1)

    ratio, group = _variance_ratios(model, experiment.batches, first)
    if spec.noise.groups:
        total, members = (np.bincount(group, w, len(components.scales)) for w in (ratio, None))
        scales = np.sqrt(total / np.maximum(members, 1)).clip(*SCALE_RANGE)
        components, ratio = replace(components, scales=scales), ratio / scales[group] ** 2
    variance = float(ratio.mean())
    current = SharedEstimate(first.values, components, float(np.sqrt(variance)))
    second = one_pass(model, batches, first.estimates, current, 2)
    return replace(second, sigma0=float(np.sqrt(variance)), scale=variance, converged=True)


def _variance_ratios(
    model: Model, batches: Sequence[Observations], solution: Solution
) -> tuple[Floats, Integers]:
    """Each fitted equation's true variance over the model's, and its noise group."""
    ratios, groups = [], []
    for observations, each in zip(batches, solution.estimates, strict=True):
        equations = model.equations(observations, each.orbits, solution.values)
        true = (np.nan_to_num(observations.covariance) + observations.systematic)[equations.row]
        variance_along = np.where(equations.axis == NORTH, true[:, 1, 1], true[:, 0, 0])
        fitted = each.determined[equations.body]
        ratios.append((variance_along / equations.covariance.variance)[fitted])
        groups.append(group_of(model.spec.noise, observations)[equations.row][fitted])
    return np.concatenate(ratios), np.concatenate(groups)
