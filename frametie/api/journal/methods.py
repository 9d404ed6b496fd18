"""A paragraph of methods, written from what a run stored of its data, its model and its making."""

from collections.abc import Iterator

from archive.ingest.source_reports import counted
from frametie.api.journal import bibliography, model
from frametie.api.journal.bibliography import cited
from frametie.api.journal.prose import in_words, listed
from solver.runs.products.differences import settings_of, written
from solver.runs.products.provenance import DataUsed, by_kind
from solver.runs.store.records import Run

# A setting that is neither here nor described is quoted as it stands, so that the paragraph never
# passes over a part of the model. These show in the data, or only steer the way to the solution.
UNSAID = (
    *("name", "description", "compare_with", "dataset", "campaign", "radar"),
    *("max_iterations", "orbits.find", "orbits.damp", "noise.shrink_errors", "noise.few_bodies"),
)
MOST_QUOTED = 20


def methods(run: Run, used: list[DataUsed], names: dict[str, str]) -> str:
    """`names` are those of the bodies that the spec mentions."""
    parts = (
        _data(run, used, names),
        model.dynamics(run, names),
        model.unknowns(run, names),
        model.photocentres(run, names),
        model.corrections(run, names),
        model.noise(run, any(each.technique == "hipparcos" for each in used)),
        _other_settings(run),
        _outcome(run),
    )
    return " ".join(sentence for part in parts for sentence in part)


def _data(run: Run, used: list[DataUsed], names: dict[str, str]) -> Iterator[str]:
    counts = (
        f"{sum(each.observations for each in parts):,} {what}"
        + cited(*map(bibliography.work_of_data, parts))
        for what, parts in by_kind(used).items()
    )
    first, last = min(d.first_year for d in used), max(d.last_year for d in used)
    yield (
        f"We fitted {run.observations:,} {'SIMULATED ' * run.simulated}observations of "
        f"{counted(run.bodies, 'minor planet')}, made "
        f"{f'from {first} to {last}' if first < last else f'in {first}'}: "
        f"{listed(counts)}."
    )
    if not run.spec.campaign and run.spec.dataset.restricts():
        yield f"We selected the observations {in_words(run.spec.dataset, names)}."


def _other_settings(run: Run) -> Iterator[str]:
    defaults = settings_of(type(run.spec)(name=run.spec.name))
    others = [
        f"{key} = {written(value)}"
        for key, value in settings_of(run.spec).items()
        if value != defaults.get(key) and not key.startswith((*UNSAID, *model.DESCRIBED))
    ]
    if run.spec.earth and not any(name.startswith("earth_") for name in run.parameters):
        others.append("earth")
    if others:
        more = f", and {len(others) - MOST_QUOTED} more" * (len(others) > MOST_QUOTED)
        yield f"The further settings were {', '.join(others[:MOST_QUOTED])}{more}."


def _outcome(run: Run) -> Iterator[str]:
    reached = "converged" if run.state == "converged" else "had NOT converged"
    yield f"The fit {reached} after {counted(run.iterations, 'iteration')}, with {run.goodness}."
    has_jackknife = any(run.jackknife_sigmas.values())
    scaled = "scaled by" if run.spec.noise.shrink_errors else "scaled up but never down by"
    yield (
        f"Formal errors come from the fit's covariance, {scaled} its residuals"
        f"{', and jackknife errors from leaving out each body in turn' * has_jackknife}."
    )
    if has_jackknife and run.spec.noise.few_bodies:
        yield (
            "A jackknife error that rests on under five bodies is at least the formal one, and is "
            "widened by Student's t."
        )
    software = next((each for each in run.software if each.startswith("frametie")), "frametie")
    yield (
        f"The solution is run {run.label}, made with {software} on {run.finished_at:%Y-%m-%d}; "
        f"the SHA-256 of its inputs begins {run.snapshot_sha256[:12]}."
    )
