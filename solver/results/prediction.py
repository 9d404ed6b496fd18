"""Where a fitted orbit puts a body on the sky, and how sure that is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import erfa
import numpy as np

from archive.base.units import MAS_PER_RAD
from solver.arrays import Floats, apply
from solver.dynamics.system import Orbits, SolarSystem
from solver.observing.observations import BENDINGS, Observations
from solver.observing.sight import Sight, astrometric_directions, look
from solver.parameters.block import Block, BodyBlock


class Fit(NamedTuple):
    """One orbit of a solution, with its own parameters and the solution's shared ones."""

    orbit: Orbits
    values: Mapping[str, float]  # of the parameters, fitted or held
    fitted: Sequence[str]
    covariance: Floats  # of the state, and then of `fitted`


@dataclass(frozen=True)
class Prediction:
    ra: Floats  # radians
    dec: Floats
    covariance: Floats  # (n, 2, 2), east and north, in mas²
    sight: Sight


def predict(
    system: SolarSystem, fit: Fit, places: Observations, blocks: Sequence[Block] = ()
) -> Prediction:
    """Astrometric places for the times and observers of `places`: light time, and no more.

    The parameters of `blocks` shift each place, and their errors join the orbit's.
    """
    ra, dec = erfa.c2s(
        astrometric_directions(system, fit.orbit, places.body, places.time, places.observer)
    )
    places = replace(places, ra=ra, dec=dec, bending=np.full(len(ra), BENDINGS.index("none")))
    sight = look(system, fit.orbit, places)

    shift = np.zeros((len(ra), 2))
    partials = np.pad(sight.by_orbit, [(0, 0), (0, 0), (0, len(fit.fitted))])
    for block in blocks:
        columns = np.moveaxis(block.on_sky(places, sight), 2, 0)
        for parameter, column in zip(block.parameters, columns, strict=True):
            unfitted = parameter.nominal if parameter.fixed is None else parameter.fixed
            if not (isinstance(block, BodyBlock) and parameter.name in system.varied):  # integrated
                shift += column * (fit.values.get(parameter.name, unfitted) - parameter.nominal)
            if parameter.name in fit.fitted:
                partials[:, :, 6 + fit.fitted.index(parameter.name)] = column

    ra, dec = erfa.c2s(sight.direction + apply(places.tangent.mT, shift) / MAS_PER_RAD)
    return Prediction(erfa.anp(ra), dec, partials @ fit.covariance @ partials.mT, sight)


def error_ellipse(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """The semi-axes, and the major one's position angle in degrees from north through east."""
    east, north, cross = covariance[:, 0, 0], covariance[:, 1, 1], covariance[:, 0, 1]
    mean, half_difference = (east + north) / 2, np.hypot((north - east) / 2, cross)
    angle = np.degrees(np.arctan2(2 * cross, north - east) / 2) % 180
    return np.sqrt(mean + half_difference), np.sqrt(np.maximum(mean - half_difference, 0)), angle
