"""The simulated plates of the crossing-point paper's section 3, and its two solutions of them."""

from dataclasses import dataclass, replace

import erfa
import numpy as np

from archive.base.units import DAY_S, GM_SUN, J2000_JD, MAS_PER_RAD
from solver.arrays import Floats, Integers, Mask, dot, length
from solver.dynamics.system import Orbits
from solver.estimation.estimator import InMemory, Solution, estimate
from solver.estimation.model import Model
from solver.observing.crossings import elongation, find_crossings
from solver.observing.observations import BENDINGS, Observations, local_axes
from solver.observing.sight import astrometric_directions

# The paper names 16 bodies. The packaged orbits lack its (1474), so (1310), another Mars-crosser
# of high inclination, stands in for it; being unlinked, it enters no statistic.
NAMED_PAIRS = (("51", "148"), ("51", "475"), ("51", "502"), ("51", "1108"))
SHORT_ARCS = ("599", "846", "1222", "1252")  # observed for under half a period
TWO_CLUSTERS, ARA = "652", "849"
UNLINKED = ("61", "965", "1310", "1584", "1626")
OUR_CHOICE = (1, 2, 3, 4, 6, 7, 11, 18, 25, 39, 40, 389, 480, 532, 568, 582, 595, 704)
UNLIMITED = (*map(str, OUR_CHOICE), "51", "148", "475", "502", "1108")
WELL_OBSERVED = (*UNLIMITED, ARA)
LINKED = (*WELL_OBSERVED, *SHORT_ARCS, TWO_CLUSTERS)
BODIES = (*LINKED, *UNLINKED)

FIRST, LAST = 2445265.5 - J2000_JD, 2447494.5 - J2000_JD  # 1982-10-23 and 1988-11-29
ARA_SPAN = (2445691 - J2000_JD, 2447015 - J2000_JD)
TEST_TIMES = np.arange(2445417.5, 2447489.5, 100) - J2000_JD  # 1983-03-24 to 1988-11-24
CLASSICAL, CROSSINGS = 314, 47  # the first plate of each crossing is among the classical
STAR_MAS, MEASURING_MAS, TIMING_S = 250.0, 10.0, 0.5

# What the paper leaves open.
NIGHT_SKY_RAD = np.radians(90)  # the least elongation
FEWEST_PLATES = 5  # of a body, besides those at crossings
SHORT_ARC_PERIODS = 0.45
CLUSTER_DAYS = 120
STARTING_ERROR = 1e-7  # relative, in each coordinate of a state


@dataclass(frozen=True)
class Trial:
    """Solution minus truth at the test times, east and north: (bodies, times, 2), in mas."""

    classical: Floats
    linked: Floats
    classical_solution: Solution
    linked_solution: Solution


class Experiment:
    """`truth` has the orbits of BODIES at the models' epoch."""

    def __init__(self, classical: Model, linked: Model, truth: Orbits) -> None:
        self.classical, self.linked, self.truth = classical, linked, truth
        self.days = np.arange(FIRST, LAST + 1)
        times = np.tile(self.days, (len(BODIES), 1))
        dark = elongation(linked.system, self._at(truth, self.days), times) > NIGHT_SKY_RAD
        found = find_crossings(linked.system, truth.take(range(len(LINKED))), FIRST, LAST)
        day = np.rint(found.time - FIRST).astype(int)

        # A poorly observed body's few nights must hold a crossing, as the paper's did.
        usable = dark[found.body, day].all(axis=1)[:, None] & (found.body[:, ::-1] < len(UNLIMITED))
        self.observable = np.array(
            [
                self._observed(i, nights, found.time[usable & (found.body == i)])
                for i, nights in enumerate(dark)
            ]
        )
        seen = self.observable[found.body, day].all(axis=1)
        self.crossing_body, self.crossing_time = found.body[seen], found.time[seen]
        self.true_directions = self._at(truth, TEST_TIMES)

    def trial(self, seed: int) -> Trial:
        """A new schedule and new errors, solved both ways."""
        random = np.random.default_rng(seed)
        plates = self.plates(random)
        error = random.normal(0, STARTING_ERROR, self.truth.states.shape)
        start = replace(self.truth, states=self.truth.states * (1 + error))
        alone = replace(plates, partner=np.full(len(plates), -1), group=np.arange(len(BODIES)))
        classical, linked = (
            estimate(model, InMemory(model, [observations]), [start])
            for model, observations in ((self.classical, alone), (self.linked, plates))
        )
        return Trial(self._errors(classical), self._errors(linked), classical, linked)

    def plates(self, random: np.random.Generator) -> Observations:
        """Geocentric, with the second of each crossing measured from the first."""
        chosen = self._choose_crossings(random)
        lone_body, lone_time = self._choose_lone_plates(random)
        body = np.concatenate([*self.crossing_body[chosen].T, lone_body])
        time = np.concatenate([*self.crossing_time[chosen].T, lone_time])
        second = slice(CROSSINGS, 2 * CROSSINGS)

        stars = random.normal(0, STAR_MAS, (len(body), 2))
        stars[second] = stars[:CROSSINGS]
        error = (stars + random.normal(0, MEASURING_MAS, stars.shape)) / MAS_PER_RAD
        true = self._directions(self.truth, body, time)
        ra, dec = erfa.c2s(true + np.einsum("nk,nki->ni", error, _tangent(true)))
        time = time + random.normal(0, TIMING_S / DAY_S, len(time))

        order = np.lexsort((time, body))
        partner = np.full(len(body), -1)
        partner[second] = np.argsort(order)[:CROSSINGS]
        covariance = np.full((len(body), 2, 2), np.nan)
        covariance[second] = 2 * MEASURING_MAS**2 * np.eye(2)
        rows = {"ra": ra, "dec": dec, "partner": partner, "covariance": covariance}
        return Observations.of(
            BODIES,
            body[order],
            time[order],
            group=np.maximum(np.arange(len(BODIES)) - len(LINKED) + 1, 0),
            id=np.arange(len(body)),
            bending=np.full(len(body), BENDINGS.index("none")),
            default_error=np.full(len(body), self.linked.spec.noise.listed_rules[-1].sigma_mas),
            **{name: values[order] for name, values in rows.items()},
        )

    def _observed(self, body: int, dark: Mask, crossings: Floats) -> Mask:
        """The days on which a body may be observed, as far as the paper describes them."""
        days, name = self.days, BODIES[body]
        if name == ARA:
            return dark & (days >= ARA_SPAN[0]) & (days <= ARA_SPAN[1])
        from_middle = np.abs(crossings - days.mean())
        if name in SHORT_ARCS:
            half_arc = SHORT_ARC_PERIODS * _period_days(self.truth.states[body]) / 2
            return dark & (np.abs(days - crossings[from_middle.argmin()]) < half_arc)
        if name == TWO_CLUSTERS:
            one = crossings[from_middle.argmax()]
            other = days[dark][np.abs(days[dark] - one).argmax()]
            return dark & (np.minimum(np.abs(days - one), np.abs(days - other)) < CLUSTER_DAYS)
        return dark

    def _choose_crossings(self, random: np.random.Generator) -> list[int]:
        """The paper's own pairs where they cross, one for each body still unlinked, and more."""
        shuffled = random.permutation(len(self.crossing_body)).tolist()
        names = [{BODIES[i] for i in pair} for pair in self.crossing_body.tolist()]
        chosen: list[int] = []
        for wanted in (*map(set, NAMED_PAIRS), *({body} for body in LINKED)):
            if not any(wanted <= names[row] for row in chosen):
                chosen += [row for row in shuffled if wanted <= names[row]][:1]
        return [*chosen, *(row for row in shuffled if row not in chosen)][:CROSSINGS]

    def _choose_lone_plates(self, random: np.random.Generator) -> tuple[Integers, Floats]:
        """A body's plates are spread over its nights: one at random in each equal share."""
        bodies = len(BODIES)
        spare = CLASSICAL - CROSSINGS - FEWEST_PLATES * bodies
        counts = FEWEST_PLATES + random.multinomial(spare, np.full(bodies, 1 / bodies))
        times = [
            random.choice(share)
            for nights, count in zip(self.observable, counts, strict=True)
            for share in np.array_split(self.days[nights], count)
        ]
        return np.repeat(np.arange(bodies), counts), np.array(times)

    def _errors(self, solution: Solution) -> Floats:
        offset = self._at(solution.estimates[0].orbits, TEST_TIMES) - self.true_directions
        tangent = _tangent(self.true_directions.reshape(-1, 3)).reshape(*offset.shape[:2], 2, 3)
        return dot(tangent, offset[:, :, None]) * MAS_PER_RAD

    def _at(self, orbits: Orbits, times: Floats) -> Floats:
        """Every body's direction at every time: (bodies, times, 3)."""
        body = np.repeat(np.arange(len(BODIES)), len(times))
        return self._directions(orbits, body, np.tile(times, len(BODIES))).reshape(
            len(BODIES), -1, 3
        )

    def _directions(self, orbits: Orbits, body: Integers, time: Floats) -> Floats:
        geocentre = np.zeros((len(time), 3))
        return astrometric_directions(self.linked.system, orbits, body, time, geocentre)


def _tangent(direction: Floats) -> Floats:
    return local_axes(*erfa.c2s(direction))[:, :2]


def _period_days(state: Floats) -> float:
    a_au = 1 / (2 / length(state[:3]) - dot(state[3:], state[3:]) / GM_SUN)
    return float(2 * np.pi * np.sqrt(a_au**3 / GM_SUN))
