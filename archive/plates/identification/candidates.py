"""Setting the bodies that are predicted on an exposure against its images that are no star."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from archive.base.timescales import Floats
from archive.plates.identification.clock import LONGEST_ERROR_S, ClockError, Witness, clock_error
from archive.plates.identification.predictions import Prediction, chi2
from archive.plates.identification.standing import is_accepted
from archive.plates.identification.survey import Survey
from archive.plates.images import Target
from archive.plates.reduction.projection import ra_dec_deg
from archive.reference.bodies import resolve

State = Literal[
    "sure", "doubtful", "not found", "too faint", "off the scan",
    "accepted", "rejected", "in the sheet", "unknown object",
]  # fmt: skip

WITHIN_SIGMA = 4.0
SURE_CHI2 = 11.8  # 3σ, in two coordinates
SURE_CHANCE = 0.01
SURE_MAGNITUDES = 2.0  # a plate's blue light and a body's rotation account for about one
CLOCK_WITNESSES = 30
IMAGES_OF_A_WITNESS = 300
NO_CHANCE = 1e-9  # the density of chance sources that stands for an image whose body is known


@dataclass
class Candidate:
    """What is known of one body on one exposure. `archive.plates.identify` explains each value."""

    plate: str
    exposure: int
    body: str
    state: State
    name: str | None = None
    mag: float | None = None
    predicted_x: float | None = None
    predicted_y: float | None = None
    line: int | None = None
    x: float | None = None
    y: float | None = None
    ra_deg: float | None = None
    dec_deg: float | None = None
    image_mag: float | None = None
    along_arcsec: float | None = None
    across_arcsec: float | None = None
    sigmas: float | None = None
    chance: float | None = None
    rivals: list[int] = field(default_factory=list)


class Examination:
    """One exposure's sightings, set against its survey."""

    def __init__(self, survey: Survey, sightings: Sequence[Any]) -> None:
        self.survey, measurements = survey, survey.measurements
        reach = math.cos(min(1.5 * survey.radius_rad + 0.01, 1))
        brightest_first = sorted(sightings, key=lambda s: (s.mag is None, s.mag, s.body))
        predicted = (Prediction.of(each, measurements.row) for each in brightest_first)
        self.predictions = {
            p.sighting.body: p for p in predicted if p.vector @ survey.centre > reach
        }
        bodies = resolve(measurements.connection, [t.designation for t in measurements.targets])
        self.known = {bodies[target.designation]: target for target in measurements.targets}
        self.rejected = {d.body or d.label for d in measurements.decisions if not is_accepted(d)}
        self._unknown = {target.designation: target for target in measurements.unknown_objects}
        self._taken = [each.line for each in measurements.decisions if is_accepted(each)]
        mags = survey.mags[np.isfinite(survey.mags)]
        limit = np.quantile(mags, 0.95) if measurements.listed and len(mags) else math.inf
        self.limiting_mag = measurements.row.limiting_mag or limit
        self.clock: ClockError | None = clock_error(self._witnesses())

    def candidates(self) -> list[Candidate]:
        """The predicted bodies from the brightest, then other measured ones, then the unknown."""
        found = [self.candidate(body) for body in self.predictions]
        beside = {body for body, p in self.predictions.items() if p.sighting.edge_arcmin < 0}
        found = [each for each in found if each.state != "off the scan" or each.body not in beside]
        claims = Counter(each.line for each in found if each.state in ("sure", "doubtful"))
        for each in found:
            if each.state == "sure" and claims[each.line] > 1:
                each.state = "doubtful"
        others = [*self.known, *self._unknown, *sorted(self.rejected)]
        return found + [self.candidate(body) for body in others if body not in self.predictions]

    def candidate(self, body: str) -> Candidate:
        """Of a body, or of a label."""
        row, prediction = self.survey.measurements.row, self.predictions.get(body)
        found = Candidate(row.plate, row.number, body, "not found")
        if prediction:
            sighting = prediction.sighting
            (xy,) = self.survey.plate_at(sighting.ra_deg, sighting.dec_deg)
            found.name, found.mag = sighting.name, sighting.mag
            found.predicted_x, found.predicted_y = xy.tolist()
        if target := self.known.get(body):
            found.state = "accepted" if target.identification_id else "in the sheet"
            self._describe(found, target, prediction)
        elif target := self._unknown.get(body):
            found.state = "unknown object"
            self._describe(found, target)
        elif prediction:
            self._search(found, prediction)
            if found.line is None and not self.survey.holds(xy):
                found.state = "off the scan"
            elif found.line is None and (found.mag or 0) > self.limiting_mag:
                found.state = "too faint"
        if body in self.rejected:
            found.state = "rejected"
        return found

    def _describe(
        self, found: Candidate, target: Target, predicted: Prediction | None = None
    ) -> None:
        vector, error_arcsec = self.survey.sky_of(target)
        found.line, (found.x, found.y, *_) = (
            target.line,
            target.settings[min(target.settings, key=str)],
        )
        found.ra_deg, found.dec_deg = map(float, ra_dec_deg(vector))
        if predicted:
            _set_offset(found, predicted, vector)
            covariance = predicted.covariance + error_arcsec**2 * np.eye(2)
            found.sigmas = math.sqrt(chi2(predicted.offsets(vector[None]), covariance[None])[0])

    def _free_near(self, prediction: Prediction, further_s: float) -> np.ndarray:
        """The rows of the unmatched images that no decision has taken."""
        sigma = math.sqrt(prediction.covariance.trace() + self.survey.errors_arcsec.max() ** 2)
        radius = WITHIN_SIGMA * sigma + math.hypot(*prediction.rate) * further_s
        rows = self.survey.unmatched_near(prediction.vector, radius)
        return rows[~np.isin(self.survey.lines[rows], self._taken)]

    def _search(self, found: Candidate, prediction: Prediction) -> None:
        survey, late_s = self.survey, self.clock.seconds if self.clock else 0.0
        rows = self._free_near(prediction, abs(late_s))
        covariances = prediction.covariance + survey.errors_arcsec[rows, None, None] ** 2 * np.eye(
            2
        )
        misfits = chi2(prediction.offsets(survey.sky[rows]) - late_s * prediction.rate, covariances)
        # Among images that fit about equally, the one of the right brightness is likelier.
        wrong_by = np.nan_to_num(survey.mags[rows] - (found.mag or np.nan))
        order = [i for i in np.argsort(misfits + wrong_by**2) if misfits[i] < WITHIN_SIGMA**2]
        if not order:
            return
        best, row = order[0], rows[order[0]]
        found.line, *found.rivals = survey.lines[rows[order[:10]]].tolist()
        found.x, found.y = survey.xy[row].tolist()
        found.ra_deg, found.dec_deg = map(float, ra_dec_deg(survey.sky[row]))
        found.image_mag = None if np.isnan(survey.mags[row]) else float(survey.mags[row])
        _set_offset(found, prediction, survey.sky[row])
        found.sigmas = math.sqrt(misfits[best])

        # The chance that some source, as bright as this one, would lie as near by accident.
        area = math.pi * math.sqrt(np.linalg.det(covariances[best])) * max(misfits[best], 1)
        as_bright = np.mean(~(survey.mags[survey.unmatched] > survey.mags[row] + 1))
        found.chance = -math.expm1(-area * survey.density(prediction.vector) * as_bright)
        is_sure = misfits[best] < SURE_CHI2 and found.chance < SURE_CHANCE and not self.clock
        plausible = [i for i in order if abs(wrong_by[i]) < SURE_MAGNITUDES]
        found.state = "sure" if is_sure and plausible == [best] else "doubtful"

    def _witnesses(self) -> list[Witness]:
        survey, witnesses = self.survey, []
        for body, prediction in self.predictions.items():
            sighting = prediction.sighting
            if target := self.known.get(body):
                vector, error = survey.sky_of(target)
                offsets = prediction.offsets(vector[None])
                witnesses.append(Witness(prediction, offsets, np.array([error]), NO_CHANCE))
            elif (
                len(witnesses) < CLOCK_WITNESSES
                and len(survey.unmatched)
                and body not in self.rejected
                and (sighting.mag or 0) <= self.limiting_mag
                and survey.holds(survey.plate_at(sighting.ra_deg, sighting.dec_deg)[0])
            ):
                rows = self._free_near(prediction, LONGEST_ERROR_S)
                offsets = prediction.offsets(survey.sky[rows])
                nearest = np.argsort(np.abs(offsets @ prediction.track[1]))[:IMAGES_OF_A_WITNESS]
                errors, density = (
                    survey.errors_arcsec[rows[nearest]],
                    survey.density(prediction.vector),
                )
                witnesses.append(Witness(prediction, offsets[nearest], errors, density))
        return witnesses


def _set_offset(found: Candidate, prediction: Prediction, vector: Floats) -> None:
    found.along_arcsec, found.across_arcsec = (
        prediction.track @ prediction.offsets(vector)
    ).tolist()
