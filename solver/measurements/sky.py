"""What the optical kinds share: each equation is an offset along a direction on the sky."""

import numpy as np

from solver.arrays import Floats, Integers
from solver.dynamics.compiled import entry_point
from solver.equations.condition import Measured, chained
from solver.equations.covariance import Covariance
from solver.noise.errors import own_covariance, shape_covariance
from solver.noise.settings import Noise
from solver.observing.observations import Observations
from solver.observing.sight import Sight, observed_minus_computed


def offsets_along(
    observations: Observations,
    sight: Sight,
    noise: Noise,
    row: Integers,
    axis: Integers,
    along: Floats,
    transit: Integers,
) -> Measured:
    """Equations in mas. Each has its observation's `row`, and a unit vector `along` (m, 2).

    `transit` is, for each observation, the first row of those with which it shares errors.
    """

    def projected(on_sky: Floats) -> Floats:
        return chained(along, row, on_sky[:, :, None])[:, 0]

    own = own_covariance(noise, observations, sight.rate)
    systematic = observations.systematic * (noise.errors == "supplied")
    if noise.shape_error:
        # The CCDs of one of Gaia's transits see one shape. So do NDAC and FAST, but there the
        # correlation within a transit stands for all that they share.
        of_shape = shape_covariance(noise, observations, sight.distance)
        is_abscissa = observations.of_kind("abscissa")[:, None, None]
        own, systematic = own + of_shape * is_abscissa, systematic + of_shape * ~is_abscissa
    covariance = Covariance.independent(row, np.empty(len(row)))
    _project(own, systematic, along, covariance)
    return Measured(
        row=row,
        axis=axis,
        residual=projected(observed_minus_computed(observations, sight)),
        by_state=chained(along, row, sight.by_state),
        by_sky=along,
        by_clock=projected(sight.rate),
        covariance=covariance._replace(transit=transit[row], block=transit[row]),
    )


@entry_point
def _project(own: Floats, systematic: Floats, along: Floats, covariance: Covariance) -> None:
    """Fill in `covariance` from each observation's own and its transit's, both (n, 2, 2)."""
    for i in range(len(along)):
        row, east, north = covariance.observation[i], along[i, 0], along[i, 1]
        ee, en, nn = systematic[row, 0, 0], systematic[row, 0, 1], systematic[row, 1, 1]

        root = np.sqrt(ee)  # Cholesky's factor of the systematic part, which may be singular
        cross = en / root if root > 0 else 0.0
        covariance.of_transit[i, 0] = root * east + cross * north
        covariance.of_transit[i, 1] = np.sqrt(max(nn - cross * cross, 0.0)) * north

        ee, en, nn = ee + own[row, 0, 0], en + own[row, 0, 1], nn + own[row, 1, 1]
        covariance.variance[i] = east * (ee * east + en * north) + north * (en * east + nn * north)
        covariance.within_observation[i] = en
