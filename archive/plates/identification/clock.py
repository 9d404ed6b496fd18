"""The error of an exposure's time, from several bodies that are all off along their tracks.

If the exposure was really Δt later than its logbook says, each body lies its own rate of motion
times Δt from its prediction. Every possible image of every body proposes a Δt. The one that makes
the images likeliest, against their being chance sources, is refined by least squares.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, stdtr

from archive.base.timescales import Floats
from archive.plates.identification.predictions import Prediction, chi2

LONGEST_ERROR_S = 3.5 * 3600  # for which unidentified images are searched; a wrong zone is within
DETECTED_SHARE = 0.7  # of the bodies that should be bright enough
LEAST_ODDS = 1e4  # against chance sources, for the hundred or so independent values of Δt
WITHIN_CHI2 = 11.8  # 3σ, in two coordinates
CHANCE = 0.003
LEAST_ORBIT_ERROR_ARCSEC = 0.3
MOST_TRIALS = 2000


class Witness(NamedTuple):
    """A body, and the images that it may be."""

    prediction: Prediction
    offsets: Floats  # (n, 2), from the prediction
    errors: Floats  # (n,), of measuring
    density: float  # of chance sources, in each square arcsecond


@dataclass(frozen=True)
class ClockError:
    """An estimate of how wrong an exposure's time is.

    Attributes:
        seconds: What must be added to the stored time.
        sigma_s: The standard error of that.
        bodies: The bodies that show it.
    """

    seconds: float
    sigma_s: float
    bodies: list[str]

    def __str__(self) -> str:
        return (
            f"{len(self.bodies)} bodies are all {'ahead of' if self.seconds > 0 else 'behind'} "
            f"their predictions along their tracks, as if the exposure was {abs(self.seconds):,.0f}"
            f" ± {self.sigma_s:,.0f} s {'later' if self.seconds > 0 else 'earlier'} than its "
            "logbook says. Check the logbook's time, zone and clock_correction_s, mend the sheet "
            "with `frametie plates add --replace`, and reduce the plate again"
        )


def clock_error(witnesses: Sequence[Witness]) -> ClockError | None:
    """None unless two or more bodies agree on a Δt that their orbits' errors cannot explain."""
    moving = [each for each in witnesses if each.prediction.rate.any()]
    own = [_own_estimates(each) for each in moving]
    if sum(len(each) > 0 for each in own) < 2:
        return None
    trials_s = np.concatenate([[0.0], *own])[:MOST_TRIALS]
    odds = np.sum([_log_odds(each, trials_s) for each in moving], axis=0)
    if odds.max() < math.log(LEAST_ODDS):
        return None
    members = [found for each in moving if (found := _at(each, trials_s[odds.argmax()]))]
    if len(members) < 2:
        return None

    # Along the tracks, each body gives its own Δt.
    along = [each.prediction.track[0] for each in members]
    speeds = np.array([math.hypot(*each.prediction.rate) for each in members])
    each_s = np.array([m.offsets[0] @ a for m, a in zip(members, along, strict=True)]) / speeds
    variances = np.array([a @ _covariances(m)[0] @ a for m, a in zip(members, along, strict=True)])
    weights = speeds**2 / variances
    seconds, freedom = float(np.average(each_s, weights=weights)), len(members) - 1
    sigma_s = weights.sum() ** -0.5
    if chdtrc(1, (seconds / sigma_s) ** 2) > CHANCE:
        # The orbits' errors are generous. They are also independent, so close agreement tells.
        least = np.array([m.errors[0] ** 2 + LEAST_ORBIT_ERROR_ARCSEC**2 for m in members])
        scatter_s = sigma_s * math.sqrt(weights @ (each_s - seconds) ** 2 / freedom)
        sigma_s = max(scatter_s, (speeds**2 / least).sum() ** -0.5)
        if freedom < 2 or 2 * stdtr(freedom, -abs(seconds) / sigma_s) > CHANCE:
            return None
    return ClockError(seconds, float(sigma_s), [each.prediction.sighting.body for each in members])


def _covariances(witness: Witness) -> Floats:
    spread = witness.prediction.of_orbit + witness.prediction.of_trail
    return spread + witness.errors[:, None, None] ** 2 * np.eye(2)


def _own_estimates(witness: Witness) -> Floats:
    """Δt by each image that lies near the track."""
    rate, covariances = witness.prediction.rate, _covariances(witness)
    pull = np.linalg.inv(covariances) @ rate
    each_s = (pull * witness.offsets).sum(axis=1) / (pull @ rate)
    return each_s[chi2(witness.offsets - each_s[:, None] * rate, covariances) < WITHIN_CHI2]


def _log_odds(witness: Witness, trials_s: Floats) -> Floats:
    covariances = _covariances(witness)
    missed = witness.offsets - trials_s[:, None, None] * witness.prediction.rate
    likelihoods = np.exp(-chi2(missed, covariances) / 2) / np.sqrt(np.linalg.det(covariances))
    found = likelihoods.sum(axis=1) / (2 * math.pi * witness.density)
    return np.log(1 - DETECTED_SHARE + DETECTED_SHARE * found)


def _at(witness: Witness, seconds: float) -> Witness | None:
    """With only its best image at this Δt, if one will do."""
    misfits = chi2(witness.offsets - seconds * witness.prediction.rate, _covariances(witness))
    if not len(misfits) or misfits.min() > WITHIN_CHI2:
        return None
    best = [misfits.argmin()]
    return witness._replace(offsets=witness.offsets[best], errors=witness.errors[best])
