"""From a spec as written to a model, with what the archive knows of bodies, frames and kernels."""

from functools import partial

import numpy as np
from sqlalchemy import Connection

from archive.base.designations import sort_key
from archive.base.errors import FrametieError, name_some
from archive.base.units import DAY_S, J2000_JD
from archive.reference.bodies import bodies_of
from archive.reference.ephemerides import get_kernel
from solver.dynamics.ephemeris import SUN, Ephemeris
from solver.dynamics.system import SolarSystem
from solver.estimation.model import Model
from solver.parameters.masses import Masses
from solver.runs.prepare.catalogue_corrections import complete_corrections
from solver.runs.prepare.loading import Bodies
from solver.runs.prepare.orbit_priors import with_known_orbits
from solver.runs.prepare.subset_frames import with_definite_frames
from solver.spec.definition import Spec

DEFAULT_ASTEROIDS = 16  # as many as JPL uses for its own orbits of small bodies


def complete(connection: Connection, spec: Spec) -> tuple[Spec, list[str]]:
    """The spec with all that it leaves to the archive written out, and any warnings."""
    kernel = get_kernel(connection, spec.dynamics.ephemeris)
    masses = kernel.asteroid_gm
    given = dict(
        zip(
            bodies_of(connection, list(spec.dynamics.masses)),
            spec.dynamics.masses.values(),
            strict=True,
        )
    )
    if spec.dynamics.asteroids is None:
        wanted = sorted(masses, key=masses.__getitem__, reverse=True)[:DEFAULT_ASTEROIDS]
    else:
        wanted = bodies_of(connection, spec.dynamics.asteroids)
    varied = bodies_of(connection, spec.masses.fit)
    to_km3_s2 = kernel.constants["AU"] ** 3 / DAY_S**2
    masses |= {body: mass * kernel.constants["GMS"] for body, mass in given.items()}
    wanted = [*wanted, *given, *varied]
    if unknown := [body for body in varied if body not in masses]:
        raise FrametieError(
            f"{kernel.name} has no mass for {name_some(unknown)}: "
            "give one to start from in `dynamics.masses`."
        )
    fitted = Masses(fit=varied, nominal_km3_s2={body: masses[body] * to_km3_s2 for body in varied})
    asteroids = sorted(masses.keys() & set(wanted), key=sort_key)
    warnings = []
    if massless := [body for body in wanted if body not in masses]:
        warnings.append(
            f"{kernel.name} has no mass for {name_some(massless)}: left out as perturbers."
        )

    fixed = dict(
        zip(bodies_of(connection, list(spec.phase.fixed)), spec.phase.fixed.values(), strict=True)
    )
    shapes = dict(
        zip(bodies_of(connection, list(spec.phase.shapes)), spec.phase.shapes.values(), strict=True)
    )
    fit = bodies_of(connection, spec.phase.fit)
    phase = spec.phase.replace(fit=fit, fixed=fixed, shapes=shapes)
    corrections = complete_corrections(connection, spec.corrections)
    dynamics = spec.dynamics.replace(ephemeris=kernel.name, asteroids=asteroids, masses=given)
    pushes = spec.nongravitational
    spec = spec.replace(
        dynamics=dynamics,
        phase=phase,
        corrections=corrections,
        masses=fitted,
        nongravitational=pushes and pushes.with_bodies(partial(bodies_of, connection)),
        noise=spec.noise.with_rules(),
    )
    spec, of_priors = with_known_orbits(connection, spec)
    return with_definite_frames(connection, spec), warnings + of_priors


def make_model(
    connection: Connection,
    spec: Spec,
    bodies: Bodies,
    first: float,
    last: float,
    what: str = "the observations",
) -> Model:
    """The model of a completed spec, for observations from `first` to `last` of these bodies."""
    ephemeris = Ephemeris(get_kernel(connection, spec.dynamics.ephemeris))
    epoch, orbit_epochs = spec.frame.epoch_jd - J2000_JD, bodies.orbits.epochs
    ephemeris.require(first, last, what)
    ephemeris.require(epoch, epoch, "the epoch of the solution")
    if len(orbit_epochs):
        ends = orbit_epochs.min(), orbit_epochs.max()
        ephemeris.require(*ends, "the epochs of the starting orbits")
    of_priors = spec.orbits.priors.epochs if spec.orbits.priors else []
    if of_priors:
        ephemeris.require(min(of_priors), max(of_priors), "the epochs of the orbits' priors")

    times = np.append(orbit_epochs, [first, last, epoch, *of_priors])
    asteroids = spec.dynamics.asteroids or ()
    gm = ephemeris.asteroid_gm | {b: m * ephemeris.gm[SUN] for b, m in spec.dynamics.masses.items()}
    system = SolarSystem(
        ephemeris,
        times.min(),
        times.max(),
        bodies.take(asteroids).orbits,
        [gm[body] for body in asteroids],
        spec.dynamics.relativity,
        spec.dynamics.solar_j2,
        spec.masses.fit,
        spec.dynamics.earth_j2,
        spec.nongravitational.names if spec.nongravitational else (),
        planetary_bending=spec.dynamics.planetary_bending,
    )
    return Model(spec, system)
