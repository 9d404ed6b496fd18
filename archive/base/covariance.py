"""The errors that an orbit's publisher gives it, carried to a state on ICRF axes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]

STATE_NAMES = ("x", "y", "z", "vx", "vy", "vz")
STEP = 1e-6  # in au, degrees, days or a pure number; the derivatives are good to about 1e-8


@dataclass(frozen=True, eq=False)
class Covariance:
    """A solution at its own epoch, which need not be that of the orbit it came with.

    `names` are those of a heliocentric state in au and au/day, and then of any non-gravitational
    accelerations that were fitted with it: "A1", "A2" and "A3", in au/day² at 1 au.
    """

    epoch_jd_tdb: float
    names: tuple[str, ...]
    values: Floats  # (n,)
    matrix: Floats  # (n, n)

    @classmethod
    def of_elements(
        cls,
        epoch_jd_tdb: float,
        elements: Sequence[float],
        to_states: Callable[[Floats], Floats],
        matrix: Floats,
        accelerations: Mapping[str, float],
    ) -> Self:
        """Transform `matrix`, of six elements and then the accelerations, as J C Jᵀ.

        `to_states` maps elements (n, 6) to states (n, 6). Raises ValueError for a matrix that
        cannot be a covariance.
        """
        _check(matrix, 6 + len(accelerations))
        at, steps = np.array([elements], dtype=float), STEP * np.eye(6)
        jacobian = np.eye(len(matrix))
        with np.errstate(all="ignore"):
            jacobian[:6, :6] = (to_states(at + steps) - to_states(at - steps)).T / (2 * STEP)
            values = np.append(to_states(at)[0], list(accelerations.values()))
            turned = jacobian @ matrix @ jacobian.T
        if not (np.isfinite(turned).all() and np.isfinite([epoch_jd_tdb, *values]).all()):
            raise ValueError("the covariance's elements are not those of an ellipse")
        return cls(epoch_jd_tdb, (*STATE_NAMES, *accelerations), values, (turned + turned.T) / 2)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        values, matrix = (np.array(stored[key], dtype=float) for key in ("values", "matrix"))
        return cls(float(stored["epoch_jd_tdb"]), tuple(stored["names"]), values, matrix)

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"values": self.values.tolist(), "matrix": self.matrix.tolist()}


def _check(matrix: Floats, size: int) -> None:
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise ValueError(f"the covariance is not {size} by {size} numbers")
    if (matrix.diagonal() <= 0).any():
        raise ValueError("the covariance has a variance that is not positive")
    sigmas = np.sqrt(matrix.diagonal())
    with np.errstate(all="ignore"):
        correlation = np.nan_to_num(matrix / sigmas / sigmas[:, None], posinf=2, neginf=-2)
    # A short arc's is singular to within the digits that are printed.
    if abs(correlation - correlation.T).max() > 1e-6 or np.linalg.eigvalsh(correlation)[0] < -1e-6:
        raise ValueError("the covariance is not symmetric and positive")
