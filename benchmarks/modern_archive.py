"""A SIMULATED archive with the size and mixture of all that is public on the Hipparcos bodies.

The orbits and sizes are the real bodies'. The dates, the frames and the errors are invented here,
and not by the model that will be fitted, which is not told of several of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import erfa
import numpy as np
from sqlalchemy import Connection

from archive.base.timescales import J2000, Instants, tdb_days, tt_days
from archive.base.units import AU_KM, DAY_S, J2000_JD, YEAR_D
from benchmarks.simulated import begin_source, finish_source, store
from solver.arrays import Floats, Integers, apply, dot, unit
from solver.dynamics.ephemeris import EARTH
from solver.observing.observations import BENDINGS, Observations
from solver.observing.photocentre import apparent_radius_mas, photocentre_offset
from solver.observing.sight import look
from solver.observing.stations import geocentric_au
from solver.runs.prepare.loading import starting_orbits, station_place
from solver.runs.prepare.model import complete, make_model
from solver.simulation.gaia import LABELS, gaia_columns, gaia_observations
from solver.simulation.schedules import hipparcos_schedule
from solver.simulation.trials import displaced, with_noise
from solver.spec.campaign import GaiaSeries, HipparcosSeries
from solver.spec.definition import Spec


class Rotation(NamedTuple):
    """A catalogue minus the ephemeris, as in Batrakov et al. 1999, eq. 1."""

    eps_mas: Floats
    omega_mas_yr: Floats
    epoch_jd: float

    def at(self, jd: Floats | float) -> Floats:
        return self.eps_mas + np.multiply.outer((jd - self.epoch_jd) / YEAR_D, self.omega_mas_yr)

    def offsets(self, seen: Observations) -> Floats:
        return apply(seen.tangent, np.cross(seen.axes[:, 2], self.at(J2000_JD + seen.time)))


HIPPARCOS = Rotation(np.array([5.0, -8.0, 10.0]), np.array([0.5, -0.7, 0.9]), 2448439.5)
GAIA = Rotation(np.array([1.0, -2.0, 3.0]), np.array([0.1, -0.2, 0.3]), 2457866.5)
FK5 = Rotation(np.array([17.0, 14.0, -17.0]), np.array([0.3, -0.6, -0.7]), 2448349.0)

TRUE_ORBITS_OFF_KM = 1.0
PHASE_FACTOR, PHASE_SCATTER, FAST_EXCESS = 0.7, 0.1, 0.24
OFFSET_RADII = 0.03  # of each body's centre of light, fixed in space
SHAPE_DIAMETERS = 0.04  # drawn anew for each transit or night
CONSORTIA_CORRELATION = 0.65
OUTLIER_SHARE, OUTLIER_SIGMAS = 0.01, 10.0  # on the ground
LOWEST_ALTITUDE = np.radians(30.0)

GROUND_PER_BODY = 7_800
OLD_SHARE, OCCULTATION_SHARE = 0.17, 0.003
OLD_STATIONS = (
    *("786", "073", "089", "000", "024", "013", "007", "950", "020", "008", "999", "095", "990"),
    *("006", "012", "014", "022", "045", "051", "057", "076", "078", "084", "119", "330", "388"),
    *("662", "754", "760", "804", "822", "839"),
)
CCD_STATIONS = (
    *("T05", "T08", "703", "704", "689", "G45", "M22", "W68", "I41", "699", "G96", "D29", "F51"),
    *("673", "608", "644", "691", "E12"),
)
# Each star catalogue's years of use, its share of the CCD positions, and the size of its errors.
CATALOGUES = {
    "ACT": (1996, 2001, 0.02, 10.0),
    "Tyc2": (2000, 2012, 0.08, 5.0),
    "USNOA2": (1998, 2010, 0.08, 150.0),
    "USNOB1": (2004, 2014, 0.03, 100.0),
    "UCAC2": (2004, 2014, 0.07, 15.0),
    "UCAC4": (2012, 2019, 0.12, 15.0),
    "2MASS": (2010, 2017, 0.02, 20.0),
    "Gaia1": (2017, 2020, 0.13, 2.0),
    "Gaia2": (2018, 2025, 0.45, 0.0),
}


@dataclass(frozen=True)
class GroundSeries:
    labels: dict[str, Any]  # the columns that its rows share
    years: tuple[float, float]
    observations: float  # of each body
    frame: Rotation
    sigma_mas: float  # half of the variance is common to a night
    each_night: int = 1


def ground_series(
    per_body: float, since: int, random: np.random.Generator
) -> Iterator[GroundSeries]:
    """A few stations make most of the observations, as in Zipf's law."""

    def shares(stations: Sequence[str]) -> Iterator[tuple[str, float]]:
        weight = 1 / np.arange(1, len(stations) + 1)
        return zip(stations, (per_body * weight / weight.sum()).tolist(), strict=True)

    def near(frame: Rotation, sigma_mas: float) -> Rotation:
        return frame._replace(eps_mas=frame.eps_mas + sigma_mas * random.standard_normal(3))

    for code, count in shares(OLD_STATIONS):
        first = random.triangular(since, 1965, 1965)
        technique = "micrometer" if first < 1895 else "photographic"
        labels, sigma_mas = {"station": code, "technique": technique}, 200 + 15 * (1965 - first)
        yield GroundSeries(
            labels, (first, first + 30), OLD_SHARE * count, near(FK5, 100), sigma_mas
        )
    for name, (first, last, share, sigma_mas) in CATALOGUES.items():
        frame = near(GAIA, sigma_mas)
        for code, count in shares(random.permutation(CCD_STATIONS)[:6].tolist()):
            labels = {"station": code, "technique": "ccd", "catalogue": name}
            count *= share * (1 - OLD_SHARE - OCCULTATION_SHARE)
            yield GroundSeries(labels, (first, last), count, frame, 100 + 2 * sigma_mas, 3)
    labels = {"station": "244", "technique": "occultation", "rms_ra_mas": 5.0, "rms_dec_mas": 5.0}
    yield GroundSeries(labels, (1995, 2025), OCCULTATION_SHARE * per_body, GAIA, 5.0)


class Observer:
    """The true bodies, and what each instrument sees of them."""

    def __init__(
        self, connection: Connection, bodies: Sequence[str], since: int, seed: int
    ) -> None:
        self.random = random = np.random.default_rng(seed)
        self.bodies, count = starting_orbits(connection, bodies).take(bodies), len(bodies)
        spec, _ = complete(connection, Spec(name="truth", dynamics={"planetary_bending": True}))
        every = starting_orbits(connection, sorted({*bodies, *(spec.dynamics.asteroids or ())}))
        model = make_model(connection, spec, every, _days(since) - 2, _days(2025) + 2)
        states = self.bodies.orbits.states.copy()
        states[:, :3] += unit(random.standard_normal((count, 3))) * TRUE_ORBITS_OFF_KM / AU_KM
        self.system = model.system
        self.orbits = model.system.move(replace(self.bodies.orbits, states=states), model.epoch)
        self.phase_factor = PHASE_FACTOR + PHASE_SCATTER * random.standard_normal(count)
        self.offset = OFFSET_RADII * random.standard_normal((count, 3))

    def hipparcos(self) -> Iterator[tuple[Instants, Observations, dict[str, Any], dict[str, Any]]]:
        bodies = self.orbits.bodies
        series = HipparcosSeries(
            instrument="hipparcos",
            bodies=bodies,
            since="1989-11",
            until="1993-03",
            cadence_days=0.1,
        )
        plan = hipparcos_schedule(self.system, series, self.orbits, self.bodies.h_mag)
        assert plan.scan_pole is not None
        tt, exact = self._exact(plan.body, plan.time, np.zeros((len(plan.time), 3)), "none")
        along = unit(apply(exact.tangent, np.cross(plan.scan_pole, exact.axes[:, 2])))
        sigma_mas = 2 * plan.sigma_mas  # which gives the median of the real annex, 13 mas
        light, sunward = self._light(exact, np.arange(len(exact)))
        common, *own = self.random.standard_normal((3, len(exact)))
        numbers = {
            "scan_angle_deg": np.degrees(np.arctan2(*along.T)) % 360,
            "rms_scan_mas": sigma_mas,
        }
        for name, draw, excess in zip(("NDAC", "FAST"), own, (0.0, FAST_EXCESS), strict=True):
            error = np.sqrt([CONSORTIA_CORRELATION, 1 - CONSORTIA_CORRELATION]) @ [common, draw]
            offsets = light + excess * sunward + (sigma_mas * error)[:, None] * along
            labels = {"station": "248", "technique": "hipparcos", "consortium": name}
            labels |= {"kind": "abscissa", "bending": "none"}
            yield tt, displaced(exact, offsets + HIPPARCOS.offsets(exact)), numbers, labels

    def gaia(self) -> tuple[Instants, Observations, dict[str, Any], dict[str, Any]]:
        series = GaiaSeries(
            instrument="gaia", bodies=self.orbits.bodies, since="2014-08", until="2020-01"
        )
        tt, exact = gaia_observations(
            self.system, series, self.orbits, self.bodies.h_mag, self.random
        )
        exact = replace(exact, diameter_km=self.bodies.diameter_km)
        light, _ = self._light(exact, np.unique(exact.transit, return_inverse=True)[1])
        seen = with_noise(displaced(exact, light + GAIA.offsets(exact)), self.random)
        return tt, seen, gaia_columns(seen), LABELS | {"station": "258", "consortium": "FPR"}

    def ground(
        self, series: GroundSeries, place_km: Floats
    ) -> tuple[Instants, Observations, dict[str, Any], dict[str, Any]]:
        body, time = self._nights(series, place_km)
        night = np.arange(len(body)).repeat(series.each_night)
        time = time[night] + 0.01 * (np.arange(len(night)) % series.each_night)
        tt, exact = self._exact(
            body[night], time, np.tile(place_km, (len(night), 1)), "differential"
        )
        common, own = self.random.standard_normal((2, len(night), 2))
        errors = series.sigma_mas * (common[night] + own) / np.sqrt(2)
        errors[self.random.random(len(night)) < OUTLIER_SHARE] *= OUTLIER_SIGMAS
        if series.labels["technique"] != "occultation":
            errors += self._light(exact, night)[0]
        labels = series.labels | {"kind": "position", "bending": "differential"}
        return tt, displaced(exact, errors + series.frame.offsets(exact)), {}, labels

    def _nights(self, series: GroundSeries, place_km: Floats) -> tuple[Integers, Floats]:
        """Random times near midnight, at which a random body is well up."""
        wanted = max(round(series.observations * len(self.offset) / series.each_night), 2)
        body = self.random.integers(len(self.offset), size=10 * wanted + 50)
        time = np.floor(self.random.uniform(*map(_days, series.years), len(body)))
        turn = np.arctan2(place_km[1], place_km[0])
        time += 0.5 - turn / (2 * np.pi) + self.random.uniform(-0.15, 0.15, len(body))
        to_body = self.system.propagate(self.orbits, body, time) - self.system.states_of(
            EARTH, time
        )
        latitude = np.arctan2(place_km[2], np.hypot(*place_km[:2]))
        zenith = erfa.s2c(erfa.era00(J2000_JD, time) + turn, latitude)
        is_up = dot(zenith, unit(to_body[:, :3])) > np.sin(LOWEST_ALTITUDE)
        return body[is_up][:wanted], time[is_up][:wanted]

    def _exact(
        self, body: Integers, time: Floats, place_km: Floats, bending: str
    ) -> tuple[Instants, Observations]:
        tt = J2000 + np.rint(time * DAY_S).astype("timedelta64[s]")
        blank = Observations.of(
            self.orbits.bodies,
            body,
            tdb_days(tt),
            diameter_km=self.bodies.diameter_km,
            observer=geocentric_au(place_km, tt_days(tt)),
            bending=np.full(len(tt), BENDINGS.index(bending)),
        )
        ra, dec = erfa.c2s(look(self.system, self.orbits, blank).direction)
        return tt, replace(blank, ra=erfa.anp(ra), dec=dec)

    def _light(self, exact: Observations, occasion: Integers) -> tuple[Floats, Floats]:
        """Where the centre of light is, in mas; and where a plain sphere's would be."""
        sight = look(self.system, self.orbits, exact)
        sunward = photocentre_offset("lommel-seeliger", exact, sight)
        shape = 2 * SHAPE_DIAMETERS * self.random.standard_normal((len(exact), 2))[occasion]
        radii = apply(exact.tangent, self.offset[exact.body]) + shape
        own = apparent_radius_mas(exact, sight.distance)[:, None] * radii
        return self.phase_factor[exact.body, None] * sunward + own, sunward


def build(
    connection: Connection,
    bodies: Sequence[str],
    ground_per_body: int = GROUND_PER_BODY,
    since: int = 1850,
    seed: int = 1,
) -> dict[str, int]:
    """Returns the number of observations by each technique."""
    observer = Observer(connection, bodies, since, seed)
    source_id = begin_source(connection, "simulated-modern.json", bodies=list(bodies), seed=seed)

    def observed() -> Iterator[tuple[Instants, Observations, dict[str, Any], dict[str, Any]]]:
        yield from observer.hipparcos()
        yield observer.gaia()
        for series in ground_series(ground_per_body, since, observer.random):
            yield observer.ground(series, station_place(connection, series.labels["station"]))

    counts: dict[str, int] = {}
    for tt, seen, numbers, labels in observed():
        place = {"ra_deg": np.degrees(seen.ra), "dec_deg": np.degrees(seen.dec)}
        store(connection, tt, seen, numbers | place, labels | {"source_id": source_id})
        counts[labels["technique"]] = counts.get(labels["technique"], 0) + len(seen)
    finish_source(connection, source_id, sum(counts.values()))
    return counts


def _days(year: float) -> float:
    return (year - 2000) * YEAR_D
