"""A paragraph of methods, written from what a run stored of its data, its model and its making."""

from collections import defaultdict
from collections.abc import Iterator

from archive.base.timescales import calendar_date
from frametie.api.journal import bibliography
from frametie.api.journal.bibliography import cited
from frametie.api.journal.prose import counted, in_words, listed
from solver.results.symbols import body_label, symbol
from solver.runs.products.differences import settings_of, written
from solver.runs.products.provenance import DataUsed
from solver.runs.store.records import Run

MEASUREMENTS = {
    "hipparcos": "Hipparcos abscissae",
    "tycho": "Tycho positions",
    "gaia": "Gaia observations",
    "radar": "radar measurements",
    "occultation": "occultations",
}
RELATIVITY = {
    True: "the Sun's Schwarzschild term",
    "eih": "the Sun's terms of the Einstein–Infeld–Hoffmann equations",
    "planets": "the relativistic terms of the Sun, the planets and the Moon",
}
LAWS = {
    "lambert": "Lambert's law",
    "lommel-seeliger": "the Lommel–Seeliger law",
    "buratti-veverka": "the law of Buratti and Veverka",
}
# The settings that the sentences cover, by how their keys begin. Any other is quoted as it stands,
# so that the paragraph never passes over a part of the model.
DESCRIBED = (
    *("name", "description", "compare_with", "dataset", "campaign", "max_iterations"),
    *("dynamics.ephemeris", "dynamics.asteroids", "dynamics.relativity", "dynamics.solar_j2"),
    *("orbits.fit", "frame.", "frames[", "zero_points[", "maps[", "corrections[", "weights["),
    *("phase.law", "phase.fit", "phase.others", "masses.", "fixed.", "rejection."),
    *("noise.errors", "noise.rules", "noise.groups", "noise.consortia"),
    *("noise.transit_correlation", "noise.series_correlation"),
)
MOST_QUOTED = 20


def methods(run: Run, used: list[DataUsed], names: dict[str, str]) -> str:
    """`names` are those of the bodies that the spec mentions."""
    parts = (
        _data(run, used, names),
        _dynamics(run, names),
        _unknowns(run),
        _corrections(run, names),
        _noise(run),
        _other_settings(run),
        _outcome(run),
    )
    return " ".join(sentence for part in parts for sentence in part)


def _data(run: Run, used: list[DataUsed], names: dict[str, str]) -> Iterator[str]:
    kinds: dict[str, list[DataUsed]] = defaultdict(list)
    for each in used:
        kinds[MEASUREMENTS.get(each.technique, "astrometric positions")].append(each)
    counts = (
        f"{sum(each.observations for each in parts):,} {what}"
        + cited(*map(bibliography.work_of_data, parts))
        for what, parts in kinds.items()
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


def _dynamics(run: Run, names: dict[str, str]) -> Iterator[str]:
    dynamics = run.spec.dynamics
    asteroids = [body_label(body, names) for body in dynamics.asteroids or ()]
    forces = [
        RELATIVITY.get(dynamics.relativity, ""),
        "the Sun's oblateness" * dynamics.solar_j2,
        f"the attraction of {listed(asteroids)}" * bool(asteroids),
    ]
    more = listed(filter(None, forces), "; ")
    yield (
        "The orbits were integrated numerically under the Sun, the Moon and the planets of "
        f"{run.ephemeris.upper()}{cited(bibliography.work_of_ephemeris(run))}"
        f"{f', with {more}' if more else ''}."
    )


def _unknowns(run: Run) -> Iterator[str]:
    spec, symbols = run.spec, run.symbols
    orbits = "the initial state of each orbit" if spec.orbits.fit else ""
    tie = listed(symbols[name] for name in run.tie_parameters)
    others = listed(symbols[n] for n in run.main_parameters if n not in run.tie_parameters)
    unknowns = [
        orbits,
        tie and f"the rotation {run.frames} ({tie})",
        others and f"the shared parameters {others}",
    ]
    if fitted := listed(filter(None, unknowns), "; "):
        when = f"{calendar_date(run.epoch_jd)} (JD {run.epoch_jd} TDB)"
        yield f"By least squares we solved, at the epoch {when}, for {fitted}."
    if not spec.orbits.fit:
        yield "The orbits were held at their starting values."
    if spec.frames:
        held = sum(bool(each.prior_mas or each.prior_mas_yr) for each in spec.frames)
        yield (
            f"We also fitted a frame of its own for each of "
            f"{counted(len(spec.frames), 'subset')} of the observations"
            f"{f', {held} of them restrained by priors' * bool(held)}."
        )
    if spec.maps:
        yield f"Catalogue errors were fitted as {counted(len(spec.maps), 'map')} over the sky."
    if spec.fixed:
        values = (f"{symbol(name)} at {value:g}" for name, value in spec.fixed.items())
        yield f"We held {listed(values)}."


def _corrections(run: Run, names: dict[str, str]) -> Iterator[str]:
    phase = run.spec.phase
    if phase.fit or phase.others:
        own = listed(body_label(body, names) for body in phase.fit)
        rest = "the other bodies" if own or phase.fixed else "all bodies"
        factors = [
            own and f"fitted separately for {own}",
            f"fitted in common for {rest}" if phase.others == "shared" else "",
            f"held at {phase.others} for {rest}" if phase.others != "shared" else "",
        ]
        yield (
            f"The photocentre's offset followed {LAWS[phase.law]}, times a factor k that was "
            f"{', and '.join(filter(None, factors))}."
        )
    frames = {frame.label for frame in run.spec.frames}
    if applied := [f"{what} to {n:,}" for what, n in run.applied if what not in frames]:
        yield f"We applied {listed((f'the {each} observations' for each in applied), '; ')}."


def _noise(run: Run) -> Iterator[str]:
    noise, rejection = run.spec.noise, run.spec.rejection
    rules = f"a table of default errors{cited(bibliography.work_of_errors(run))}"
    yield {
        "equal": f"{'Otherwise the' if run.spec.weights else 'The'} equations had equal weights.",
        "supplied": f"Weights came from the stated errors, or failing those from {rules}.",
        "rules": f"Weights came from {rules}.",
    }[noise.errors]
    if noise.groups:
        groups = counted(len(noise.groups), "group")
        yield f"The scale of the errors was estimated from the residuals in {groups}."
    if noise.consortia == "mean":
        yield "The NDAC and FAST abscissae of each transit were averaged."
    for what, correlation in (
        ("the NDAC and FAST abscissae of a transit", noise.transit_correlation),
        ("successive Hipparcos transits", noise.series_correlation),
    ):
        if correlation:
            how = "estimated" if correlation == "fit" else f"set to {correlation}"
            yield f"The correlation between {what} was {how}."
    whose = " of their own body" * (rejection.against == "body")
    lost = f"{run.rejected:,} of the {run.equations:,} equations"
    yield {
        "clip": f"Residuals beyond {rejection.limit:g}σ{whose} were rejected: {lost}.",
        "chi2": f"Observations with χ² beyond {rejection.limit:g}σ{whose} were rejected: {lost}.",
        "huber": f"Residuals beyond {rejection.limit:g}σ were given less weight by Huber's method.",
        "none": "No observation was rejected.",
    }[rejection.method]


def _other_settings(run: Run) -> Iterator[str]:
    defaults = settings_of(type(run.spec)(name=run.spec.name))
    others = [
        f"{key} = {written(value)}"
        for key, value in settings_of(run.spec).items()
        if value != defaults.get(key) and not key.startswith(DESCRIBED)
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
    yield (
        "Formal errors come from the fit's covariance, scaled by its residuals"
        f"{', and jackknife errors from leaving out each body in turn' * has_jackknife}."
    )
    software = next((each for each in run.software if each.startswith("frametie")), "frametie")
    yield (
        f"The solution is run {run.label}, made with {software} on {run.finished_at:%Y-%m-%d}; "
        f"the SHA-256 of its inputs begins {run.snapshot_sha256[:12]}."
    )
