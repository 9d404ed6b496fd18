"""Finding a body's orbit from its positions, or saying why there is none."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from archive.base.errors import FrametieError
from archive.base.timescales import calendar_date
from archive.base.units import J2000_JD
from solver.arrays import dot, length
from solver.dynamics.ephemeris import SUN
from solver.dynamics.system import Orbits, SolarSystem
from solver.first_orbits.arcs import NEAR_DAYS, Arc
from solver.first_orbits.damping import Trials
from solver.first_orbits.ranging import pair_at, trial_orbits
from solver.first_orbits.widening import widen
from solver.observing.wording import arc_of

FEWEST_POSITIONS = 3
MOST_ANCHORS = 5
FITS_SIGMAS = 6.0  # of the search's own cautious errors
GOOD_SHARE, LEAST_SHARE = 0.9, 0.6  # of the positions: to stop searching, and to succeed at all
NEAR_ENOUGH_SIGMAS = 60.0  # from here, undamped steps converge
RIVAL_COST = 9.0  # an orbit within three σ of the best is as possible as it
RIVAL_DISTANCE = 1.5


class NoOrbitError(FrametieError):
    """Its message is the reason, as a clause."""


class Found(NamedTuple):
    orbit: Orbits  # of one body, at an epoch within its arc
    share: float  # of its positions, thinned, that it fits


def is_near_enough(system: SolarSystem, start: Orbits, arc: Arc) -> bool:
    """Whether a solve can begin from this orbit as it is. So it must, if it has few positions."""
    if len(arc) < FEWEST_POSITIONS:
        return True
    misfit = Trials.of(system.forgiving(), start, arc.thinned(np.inf)).misfit[0]
    return bool(np.mean(misfit < NEAR_ENOUGH_SIGMAS) >= GOOD_SHARE)


def find_orbit(system: SolarSystem, body: str, arc: Arc, start: Orbits | None = None) -> Found:
    """An orbit that fits the arc. A poor `start` is tried first. Raises NoOrbitError.

    The search begins at an anchor, a night with many others near it. Trial orbits at all distances
    are fitted to that night, and the arc is widened until one orbit is left and all positions are
    in. If that orbit misses many of them, the search begins again at another opposition.
    """
    if len(arc) < FEWEST_POSITIONS or not np.ptp(arc.time):
        raise NoOrbitError(
            f"its arc is too short: an orbit needs {FEWEST_POSITIONS} positions at different "
            f"times, and it has {len(arc)}"
        )
    system, attempts = system.forgiving(), []
    anchors = list(islice(arc.anchors(), MOST_ANCHORS))
    for anchor, seed in [(anchors[0], start)] * bool(start) + [(each, None) for each in anchors]:
        thinned = arc.thinned(anchor)
        trials = _from_anchor(system, body, thinned, anchor, seed)
        fits = trials.misfit[0] < FITS_SIGMAS
        attempts.append((fits.mean(), thinned.time[fits], trials))
        if fits.mean() >= GOOD_SHARE and (seed is None or np.ptp(arc.time) > NEAR_DAYS):
            break
    share, fitted, trials = max(reversed(attempts), key=lambda attempt: attempt[0])
    if share < LEAST_SHARE:
        dates = dict.fromkeys(calendar_date(t + J2000_JD) for t in [*fitted[:1], *fitted[-1:]])
        raise NoOrbitError(
            f"no one orbit was found for its {arc_of(arc.time)}. The best fits {share:.0%} of a "
            f"sample of them ({' to '.join(dates) or 'none'}), so the others may be of another "
            "body, or too far apart to be linked"
        )
    return Found(_chosen(system, trials, arc), float(share))


def _from_anchor(
    system: SolarSystem, body: str, arc: Arc, anchor: float, start: Orbits | None
) -> Trials:
    pair = pair_at(arc, anchor)
    away = np.abs(arc.time - arc.time[pair[0]])
    if start is not None:
        moved = system.move(start, arc.time[pair[0]])
        if np.isfinite(moved.states).all():  # or it has hit a planet on the way
            return widen(system, moved, arc, away <= max(NEAR_DAYS, np.sort(away)[2]))
    return widen(system, trial_orbits(system, body, arc, pair), arc, away <= away[pair[1]])


def _chosen(system: SolarSystem, trials: Trials, arc: Arc) -> Orbits:
    """The best orbit, unless a very different one fits as well. Ellipses are preferred."""
    r, v = trials.orbits.states[:, :3], trials.orbits.states[:, 3:]
    possible = trials.cost <= trials.cost[0] + RIVAL_COST
    bound = possible & (dot(v, v) * length(r) < 2 * system.ephemeris.gm[SUN])
    rivals = np.flatnonzero(bound if bound.any() else possible)
    nearest, farthest = trials.distance[rivals].min(), trials.distance[rivals].max()
    if farthest > RIVAL_DISTANCE * nearest:
        raise NoOrbitError(
            f"its arc is too short: its {arc_of(arc.time)} fit as well at a distance of "
            f"{nearest:.2g} au as at {farthest:.2g} au"
        )
    return trials.orbits.take(rivals[:1])
