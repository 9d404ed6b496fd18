"""What a campaign would achieve: its predicted errors, and what trials make of them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from archive.base.errors import FrametieError
from solver.arrays import Floats
from solver.estimation.estimator import Solution
from solver.simulation.trials import Experiment


@dataclass(frozen=True)
class Outcome:
    """For one parameter. Those after `predicted_error` need trials."""

    unit: str
    truth: float  # with its share of the parameters that it cannot be told from
    predicted_error: float
    mean: float | None = None
    scatter: float | None = None
    formal_error: float | None = None  # the root mean square of the trials' own
    coverage: float | None = None  # the share of trials within their formal error of the truth


@dataclass(frozen=True)
class Summary:
    bodies: int
    observations: int
    equations: int
    sigma0_mas: float  # as predicted
    chi2_per_dof: float | None  # its square, where the weights come from errors in mas
    parameters: dict[str, Outcome]  # those that can be fitted
    trials: int
    unconverged: int  # they are in the statistics too


def summarise(
    experiment: Experiment, prediction: Solution, trials: Iterable[Solution] = ()
) -> Summary:
    model, shared = experiment.model, prediction.shared
    truth = experiment.truth + shared.aliases @ (experiment.truth - model.nominal)
    results = [(each.values, _errors(each), each.converged) for each in trials]
    if len(results) == 1:
        raise FrametieError("A scatter needs two trials or more.")

    parameters = {}
    for i in np.flatnonzero(shared.free).tolist():
        outcome = Outcome(model.parameters[i].unit, float(truth[i]), float(_errors(prediction)[i]))
        if results:
            values, errors = np.array([(value[i], error[i]) for value, error, _ in results]).T
            outcome = _with_statistics(outcome, values, errors)
        parameters[model.parameters[i].name] = outcome
    return Summary(
        bodies=sum(int(each.determined.sum()) for each in prediction.estimates),
        observations=sum(map(len, experiment.batches)),
        equations=prediction.equations,
        sigma0_mas=prediction.sigma0,
        chi2_per_dof=prediction.sigma0**2 if model.spec.noise.gives_chi2 else None,
        parameters=parameters,
        trials=len(results),
        unconverged=sum(not converged for *_, converged in results),
    )


def _errors(solution: Solution) -> Floats:
    return np.sqrt(solution.covariance.diagonal())


def _with_statistics(outcome: Outcome, values: Floats, errors: Floats) -> Outcome:
    return replace(
        outcome,
        mean=float(values.mean()),
        scatter=float(values.std(ddof=1)),
        formal_error=float(np.sqrt(np.mean(errors**2))),
        coverage=float(np.mean(np.abs(values - outcome.truth) <= errors)),
    )
