"""Scoring a model by how well it predicts held-out observations.

Five-fold cross-validation. Whole series of Hipparcos, and whole years of a station's observations
of a body, are held out together, because their errors are correlated. The score is the log density
of the held-out residuals under Student's t (4 degrees), with the noise model's covariance plus that
of the prediction.
"""

import zlib

import numpy as np
from scipy.special import gammaln

from solver.estimation.estimator import InMemory, estimate
from solver.estimation.model import Model
from solver.observing.transits import runs_of_abscissae
from solver.runs.execute.batches import Fit
from solver.runs.prepare.model import complete
from solver.runs.prepare.snapshot import freeze
from solver.spec.definition import Spec

FOLDS, DEGREES = 5, 4.0


def prepared(engine, settings):
    """The model and its observations, which are frozen as if the consortia were joined."""
    with engine.begin() as connection:
        spec, _ = complete(
            connection, Spec.from_mapping({"name": "choice", **settings}, "a candidate")
        )
        snapshot_id = freeze(
            connection,
            spec.replace(
                noise=spec.noise.replace(consortia="correlated", transit_correlation="fit")
            ),
        )
    fit = Fit(engine, spec, snapshot_id, batch_observations=10**6)
    return (
        fit.model,
        fit.observations(0),
        fit.model.at_epoch(fit.plan.batches[0].orbits),
    )


def blocks_of(observations):
    """A name for what each observation is held out with, which is the same for every candidate."""
    o = observations
    first = runs_of_abscissae(o, 1.0)
    when = np.where(o.of_kind("abscissa"), o.time[first].round(2), o.time // 365.25)
    return np.array(
        [f"{o.bodies[b]} {s} {w}" for b, s, w in zip(o.body, o.station, when, strict=True)]
    )


def log_density(residual, covariance):
    n, factor = len(residual), np.linalg.cholesky(covariance)
    chi2 = np.sum(np.linalg.solve(factor, residual) ** 2)
    constant = gammaln((DEGREES + n) / 2) - gammaln(DEGREES / 2) - n / 2 * np.log(DEGREES * np.pi)
    return constant - np.log(factor.diagonal()).sum() - (DEGREES + n) / 2 * np.log1p(chi2 / DEGREES)


def fold_scores(model, train, test, names, orbits):
    batches = InMemory(model, [train])
    solution = estimate(model, batches, [orbits])
    (fitted,), (final,) = solution.details(batches), solution.estimates
    equations = model.equations(test, final.orbits, solution.values, solution.components)
    place = np.cumsum(final.determined) - 1

    scores = {}
    for rows in np.split(
        np.arange(len(equations.row)), np.flatnonzero(np.diff(equations.covariance.block)) + 1
    ):
        if not final.determined[body := equations.body[rows[0]]]:
            continue
        cross = fitted.cross_covariance[place[body]]
        design = np.hstack([equations.by_orbit[rows], equations.by_parameter[rows].toarray()])
        predicted = (
            design
            @ np.block([[fitted.covariance[place[body]], cross], [cross.T, solution.covariance]])
            @ design.T
        )
        inverse = equations.covariance.part(rows).whiten(np.eye(len(rows)), np.ones(len(rows)))
        whitened = solution.sigma0**2 * np.eye(len(rows)) + inverse @ predicted @ inverse.T
        score = (
            log_density(inverse @ equations.residual[rows], whitened)
            + np.log(inverse.diagonal()).sum()
        )
        name = names[equations.row[rows[0]]]
        scores[name] = scores.get(name, 0.0) + score
    return scores


def cross_validate(engine, settings):
    model, observations, orbits = prepared(engine, settings)
    # Every candidate is scored on the same series as one vector, however it thinks them correlated.
    if not model.spec.noise.correlates:
        model = Model(
            model.spec.replace(noise=model.spec.noise.replace(series_correlation=1e-12)),
            model.system,
        )
    names = blocks_of(observations)
    fold = np.array([zlib.crc32(name.encode()) % FOLDS for name in names])
    scores = {}
    for held in range(FOLDS):
        train, test = (
            observations.take(np.flatnonzero(rows)) for rows in (fold != held, fold == held)
        )
        scores |= fold_scores(model, train, test, names[fold == held], orbits)
    return scores
