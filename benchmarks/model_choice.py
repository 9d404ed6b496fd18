"""Choosing the model of the `modern` presets by how well it predicts held-out observations.

Five-fold cross-validation. Whole series of Hipparcos, and whole years of a station's observations
of a body, are held out together, because their errors are correlated. The score is the log density
of the held-out residuals under Student's t (4 degrees), with the noise model's covariance plus that
of the prediction. Choices are made one after another, each keeping the best so far. No tie is
printed, so none can sway a choice.
"""

import zlib

import numpy as np
from scipy.special import gammaln
from threadpoolctl import threadpool_limits

from archive.admin.database import open_database
from benchmarks.common import frametie, real_files, scratch
from solver.estimation.estimator import InMemory, estimate
from solver.estimation.model import Model
from solver.observing.transits import runs_of_abscissae
from solver.runs.execute.batches import Fit
from solver.runs.prepare.model import complete
from solver.runs.prepare.snapshot import freeze
from solver.spec.definition import Spec

FOLDS, DEGREES = 5, 4.0

SPACE = {"consortia": ["NDAC", "FAST", "TDAC"]}
GROUND = {"exclude": [{"stations": ["248"]}]}
CONSORTIA = [{"name": name, "where": {"consortia": [name]}} for name in SPACE["consortia"]]
BY_SIZE = [
    {"name": f"{c}, largest", "where": {"consortia": [c], "bodies": [1, 2, 4]}}
    for c in ("NDAC", "FAST")
]
ERAS = {
    "before 1900": {"until": 1899},
    "1900–49": {"until": 1949},
    "1950–95": {"until": 1995},
    "since 1996": {},
}
BY_ERA = [{"name": "transit circles", "where": {"techniques": ["transit_circle"]}}]
BY_ERA += [{"name": name, "where": GROUND | era} for name, era in ERAS.items()]
BY_STATION = [
    {"name": code, "where": {"stations": [code]}}
    for code in ("013", "073", "089", "689", "673", "786")
]

OLD, NEW = GROUND | {"until": 1995}, GROUND | {"since": 1996}
TWO_FRAMES = [{"name": "old", "where": OLD}, {"name": "new", "where": NEW}]
ICRS_PRIOR = {"prior_mas": 20, "prior_mas_yr": 1}  # about the errors of Tycho-2 and the UCACs
SERIES = {"least_observations": 400, "prior_mas": 200, "prior_mas_yr": 10}
EACH = [
    {"name": "station", "where": OLD, "each": "station", **SERIES},
    {"name": "catalogue", "where": NEW, "each": "catalogue", **SERIES},
]

FIRST = {
    "dataset": SPACE,
    "noise": {"errors": "supplied", "groups": CONSORTIA},
    "rejection": {"method": "chi2"},
}
CHOICES = {
    "errors": {"supplied": {}, "equal": {"noise": {"errors": "equal"}}},
    "correlations": {
        "none": {},
        "transit": {"noise": {"consortia": "correlated"}},
        "transit and series": {"noise": {"consortia": "correlated", "series_correlation": "fit"}},
    },
    "phase": {
        "none": {},
        "one k": {"phase": {"others": "shared"}},
        "k for 1, 2, 4, and one for the rest": {"phase": {"fit": [1, 2, 4], "others": "shared"}},
        "k for 1, 2, 4 alone": {"phase": {"fit": [1, 2, 4]}},
    },
    "scales": {"by consortium": {}, "and by size": {"noise": {"groups": BY_SIZE + CONSORTIA}}},
    "rejection": {"3σ": {}, "4σ": {"rejection": {"sigmas": 4}}},
    "ground scales": {
        "by era": {"more groups": BY_ERA},
        "and by station": {"more groups": BY_STATION + BY_ERA},
    },
    "ground frames": {
        "none": {},
        "old and new, free": {"frames": TWO_FRAMES},
        "old free, new near the ICRS": {"frames": [TWO_FRAMES[0], TWO_FRAMES[1] | ICRS_PRIOR]},
        "old and new free, and each series": {"frames": TWO_FRAMES + EACH},
        "new near the ICRS, and each series": {
            "frames": [TWO_FRAMES[0], TWO_FRAMES[1] | ICRS_PRIOR, *EACH]
        },
    },
}


def merged(settings, change):
    if "more groups" in change:
        groups = settings["noise"]["groups"] + change["more groups"]
        change = {"dataset": {"consortia": []}, "noise": {"groups": groups}}
    return settings | {
        k: settings.get(k, {}) | v if isinstance(v, dict) else v for k, v in change.items()
    }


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
        fit.model.system.move(fit.plan.batches[0].orbits, fit.model.epoch),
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


def choose(engine):
    settings = FIRST
    for choice, options in CHOICES.items():
        scores = {
            name: cross_validate(engine, merged(settings, change))
            for name, change in options.items()
        }
        common = sorted(set.intersection(*map(set, scores.values())))
        table = {name: np.array([each[key] for key in common]) for name, each in scores.items()}
        best = max(table, key=lambda name: table[name].sum())
        print(f"{choice}, on {len(common):,} blocks: {best}")
        for name in (name for name in table if name != best):
            loss = table[name] - table[best]
            print(
                f"    {name}: {loss.sum():.0f} ± {loss.std() * np.sqrt(len(loss)):.0f}", flush=True
            )
        settings = merged(settings, options[best])


if __name__ == "__main__":
    with scratch(), threadpool_limits(1):
        frametie("ingest", *real_files())
        with open_database() as database:
            choose(database.engine)
