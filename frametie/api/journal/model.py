"""A run's model in sentences: its forces, unknowns, photocentres, corrections and noise."""

from collections.abc import Iterator

from archive.base.selection import Selection
from archive.base.timescales import calendar_date
from archive.ingest.source_reports import counted
from frametie.api.journal import bibliography
from frametie.api.journal.bibliography import cited
from frametie.api.journal.prose import in_words, listed, named
from solver.results.symbols import BodyNames, symbol
from solver.runs.store.records import Run

RELATIVITY = {
    True: "the Sun's Schwarzschild term",
    "eih": "the Sun's terms of the Einstein–Infeld–Hoffmann equations",
    "planets": "the relativistic terms of the Sun, the planets and the Moon",
}
PUSHES = {
    "a1": "a radial acceleration A1",
    "a2": "a transverse acceleration A2 (the Yarkovsky effect)",
    "a3": "an acceleration A3 out of the orbit's plane",
}
LAWS = {
    "lambert": "Lambert's law",
    "lommel-seeliger": "the Lommel–Seeliger law",
    "buratti-veverka": "the law of Buratti and Veverka",
}
# The settings that the sentences cover, by how their keys begin.
DESCRIBED = (
    *("dynamics.ephemeris", "dynamics.asteroids", "dynamics.relativity", "dynamics.solar_j2"),
    *("dynamics.earth_j2", "dynamics.planetary_bending", "nongravitational.a", "light_bending["),
    *("orbits.fit", "orbits.priors.", "orbits.constraint.", "frame.", "frames[", "maps["),
    *("zero_points[", "corrections[", "weights[", "masses.", "fixed.", "rejection."),
    *("phase.law", "phase.fit", "phase.fixed.", "phase.others", "phase.each.", "phase.subsets["),
    *("phase.grid[", "body_offsets.", "noise.errors", "noise.rules", "noise.groups"),
    *("noise.consortia", "noise.transit_correlation", "noise.series_correlation"),
    *("noise.shape_error", "noise.timing_s"),
)


def dynamics(run: Run, names: BodyNames) -> Iterator[str]:
    given = run.spec.dynamics
    forces = [
        RELATIVITY.get(given.relativity, ""),
        "the Sun's oblateness" * given.solar_j2,
        "the Earth's oblateness" * given.earth_j2,
        f"the attraction of {named(given.asteroids, names)}" if given.asteroids else "",
    ]
    more = listed(filter(None, forces), "; ")
    yield (
        "The orbits were integrated numerically under the Sun, the Moon and the planets of "
        f"{run.ephemeris.upper()}{cited(bibliography.work_of_ephemeris(run))}"
        f"{f', with {more}' if more else ''}."
    )
    if given.planetary_bending:
        yield "Light was bent by Jupiter and Saturn as well as by the Sun."


def unknowns(run: Run, names: BodyNames) -> Iterator[str]:
    spec, symbols = run.spec, run.symbols
    orbits = "the initial state of each orbit" if spec.orbits.fit else ""
    tie = listed(symbols[name] for name in run.tie_parameters)
    others = listed(symbols[n] for n in run.main_parameters if n not in run.tie_parameters)
    parts = [
        orbits,
        tie and f"the rotation {run.frames} ({tie})",
        others and f"the shared parameters {others}",
    ]
    if fitted := listed(filter(None, parts), "; "):
        when = f"{calendar_date(run.epoch_jd)} (JD {run.epoch_jd} TDB)"
        yield f"By least squares we solved, at the epoch {when}, for {fitted}."
    yield from _orbits(run, names)
    if frames := run.subset_frames:
        held = sum(bool(each.prior_mas or each.prior_mas_yr) for each in frames)
        yield (
            f"We also fitted a frame of its own for each of {counted(len(frames), 'subset')} of "
            f"the observations{f', {held} of them restrained by priors' * bool(held)}."
        )
    for frame in spec.frames:
        if frame not in frames and (those := _those(run, frame.label, frame.where, names)):
            yield f"A separate rotation against the ephemeris was fitted to {those}."
    for bending in spec.light_bending:
        if those := _those(run, bending.label, bending.where, names):
            yield f"A factor on the Sun's bending of light was fitted to {those}."
    if spec.maps:
        yield f"Catalogue errors were fitted as {counted(len(spec.maps), 'map')} over the sky."
    if spec.fixed:
        values = (f"{symbol(name)} at {value:g}" for name, value in spec.fixed.items())
        yield f"We held {listed(values)}."


def photocentres(run: Run, names: BodyNames) -> Iterator[str]:
    phase = run.spec.phase
    if phase.fit or phase.fixed or phase.others:
        rest = "the other bodies" if phase.fit or phase.fixed else "all bodies"
        common = "fitted in common" if phase.others == "shared" else f"held at {phase.others}"
        factors = [
            *([f"fitted separately for {named(phase.fit, names)}"] if phase.fit else []),
            *(f"held at {k:g} for {named([body], names)}" for body, k in phase.fixed.items()),
            f"{common} for {rest}",
        ]
        yield (
            f"The photocentre's offset followed {LAWS[phase.law]}, times a factor k that was "
            f"{', and '.join(factors)}."
        )
    if phase.each:
        yield f"Each body could depart from the common factor{_prior(phase.each.prior)}."
    for subset in phase.subsets:
        if those := _those(run, subset.label, subset.where, names):
            yield f"One more amount was fitted that adds to k for {those}."
    grids = [
        f"{those}, with a weight of {grid.second_harmonic:g} on the second harmonic"
        for grid in phase.grid
        if (those := _those(run, grid.label, grid.where, names))
    ]
    if grids:
        yield (
            f"The response of Hipparcos's grid to a resolved disc{cited(bibliography.GRID)} was "
            f"modelled for {'; and for '.join(grids)}."
        )
    offsets = run.spec.body_offsets
    if offsets and (those := _those(run, offsets.label, offsets.where, names)):
        how = "in space" if offsets.fixed_in == "space" else "on the sky"
        yield (
            f"In {those}, each body's photocentre had an offset of its own, fixed {how}"
            f"{_prior(offsets.prior)}."
        )


def corrections(run: Run, names: BodyNames) -> Iterator[str]:
    spec = run.spec
    for correction in spec.corrections:
        if those := _those(run, correction.label, correction.where, names):
            verb = "removed the" if correction.biases else "applied the"
            yield f"For {those}, we {verb} {correction.label}."
    for zero in spec.zero_points:
        if those := _those(run, zero.label, zero.where, names):
            yield f"{symbol(zero.name)} is a constant error in the declinations of {those}."
    for weight in spec.weights:
        if those := _those(run, weight.label, weight.where, names):
            yield f"The weights of {those} were multiplied by {weight.weight:g}."


def noise(run: Run, has_abscissae: bool) -> Iterator[str]:
    given, rejection = run.spec.noise, run.spec.rejection
    rules = f"a table of default errors{cited(bibliography.work_of_errors(run))}"
    yield {
        "equal": f"{'Otherwise the' if run.spec.weights else 'The'} equations had equal weights.",
        "supplied": f"Weights came from the stated errors, or failing those from {rules}.",
        "rules": f"Weights came from {rules}.",
    }[given.errors]
    if given.timing_s:
        yield f"An epoch without a stated error was given one of {given.timing_s:g} s."
    if given.shape_error:
        share = f"{100 * given.shape_error:g}% of the apparent diameter"
        yield f"For a body's unknown shape, {share} was added to each error in quadrature."
    if scales := sum(what.startswith("scale") for what, _, _ in run.noise):
        groups = counted(scales, "group")
        yield f"The scale of the errors was estimated from the residuals in {groups}."
    if has_abscissae and given.consortia == "mean":
        yield "The NDAC and FAST abscissae of each transit were averaged."
    for what, correlation in (
        ("the NDAC and FAST abscissae of a transit", given.transit_correlation),
        ("successive Hipparcos transits", given.series_correlation),
    ):
        if has_abscissae and correlation:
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


def _orbits(run: Run, names: BodyNames) -> Iterator[str]:
    orbits = run.spec.orbits
    if not orbits.fit:
        yield "The orbits were held at their starting values."
    for key, what in PUSHES.items():
        if bodies := getattr(run.spec.nongravitational, key, None):
            whose = "each body" if bodies == "all" else named(bodies, names)
            yield f"For {whose} we fitted {what}, which falls as the inverse square of distance."
    if priors := orbits.priors:
        whose = f"The orbits of {named(priors.bodies, names)}" if priors.bodies else "The orbits"
        earlier = f"those of run {priors.run}" if priors.run else "earlier solutions"
        scaled = f", with their errors multiplied by {priors.scale:g}" * (priors.scale != 1)
        yield f"{whose} were tied to {earlier} as priors{scaled}."
    if constraint := orbits.constraint:
        yield (
            f"The observations {in_words(constraint.where, names)} alone fixed "
            f"{constraint.rank} combinations of each orbit's six elements."
        )


def _those(run: Run, label: str, where: Selection, names: BodyNames) -> str:
    """The observations that a part of the model applied to, or nothing if it applied to none."""
    counts = [count for what, count in run.applied if what == label]
    if counts and not any(counts):
        return ""
    if not where.restricts():
        return "all the observations"
    count = f"{counts[0]:,} " if len(counts) == 1 else ""  # two parts may share a label
    return f"the {count}observations {in_words(where, names)}"


def _prior(width: float | str | None) -> str:
    if width == "fit":
        return ", under a prior whose width was estimated from the bodies' scatter"
    return " freely" if width is None else f", under a prior of ±{width}"
