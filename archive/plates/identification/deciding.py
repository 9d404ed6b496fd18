"""A curator's decisions on one exposure. An accepted image becomes an observation at once."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sqlalchemy import Connection, func, insert, select

from archive.base.designations import canonical
from archive.base.errors import FrametieError
from archive.base.timescales import Floats
from archive.curation.curator import withdraw_own_rows
from archive.db.bulk import among
from archive.db.sources import current_user, lock_for_writing
from archive.plates.exposures import Exposure
from archive.plates.identification.candidates import Examination
from archive.plates.identification.standing import is_accepted
from archive.plates.identification.survey import Survey
from archive.plates.images import Measurements, measurements_of
from archive.plates.scans.storing import NoScanError, add_by_hand, scan_of
from archive.plates.scans.trails import AIM_PX, Image, measure_image
from archive.plates.sightings import searched_exposures, sightings_on
from archive.plates.solutions import newest_solution, result_of
from archive.plates.versions import add_positions
from archive.query.plate_positions import reduced_in
from archive.reference.bodies import bodies_of, designations_of, register, resolve
from archive.schema.measuring import Decision, identification
from archive.schema.plates import reduction, reduction_position

LABEL = re.compile(r"[-\w]{1,7}", re.A)  # as the MPC takes an observer's own designation
EXACT_ERROR_PX = 0.5
AIM_ARCSEC = 5.0
REFITTED_TRAIL_PX = 3.0
SAME_TRAIL_PX = 1.0

Point = tuple[float, float]


@dataclass(frozen=True)
class Pointing:
    """How a curator points at an image. With none of these, it is the best candidate."""

    line: int | None = None
    at: Point | None = None
    end: Point | None = None  # then `at` is the trail's other end, and both are taken as given
    exact: bool = False

    def __post_init__(self) -> None:
        if self.at is not None and self.line is not None:
            raise FrametieError("Give the image's line or its place, and not both.")
        if self.at is None and (self.end is not None or self.exact):
            raise FrametieError("--end and --exact need --at.")
        for point in filter(None, (self.at, self.end)):
            if len(point) != 2 or not all(map(math.isfinite, point)):
                raise FrametieError("A place on a plate is two numbers, x and y.")


class Decider:
    """Acts within the caller's transaction. Call `finish` after the last decision."""

    def __init__(self, connection: Connection, exposure: Exposure) -> None:
        self.connection, self.exposure = connection, exposure
        (self.measurements,) = measurements_of(connection, [exposure])
        self.stored = newest_solution(self.measurements)
        self._recorded = False
        self._bodies: list[str] = []
        self._lines: dict[int, str] = {}

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.stored)

    @cached_property
    def examination(self) -> Examination:
        return Examination(self.survey, sightings_on(self.connection, [self.exposure.row.id]))

    def accept(self, written: str, pointing: Pointing, how: Decision = "confirmed") -> str:
        """Returns the body's designation."""
        body = self._body(written)
        standing = next((d for d in self.measurements.decisions if d.body == body), None)
        if standing and is_accepted(standing) and pointing in (Pointing(), Pointing(standing.line)):
            return body
        self._record(how, self._line(pointing, body), body=body)
        return body

    def reject(self, written: str) -> str:
        """Of a body, or of a label."""
        if any(each.label == written for each in self.measurements.decisions):
            self._record("rejected", None, label=written)
            return written
        self._record("rejected", None, body=(body := self._body(written)))
        return body

    def label(self, label: str, pointing: Pointing) -> None:
        if not LABEL.fullmatch(label):
            raise FrametieError(f"A label has 1 to 7 letters, digits, - and _, unlike {label!r}.")
        with suppress(ValueError):
            if label.isdigit() or resolve(self.connection, [canonical(label)]):
                raise FrametieError(f"{label} is a minor planet. Choose another label.")
        if pointing == Pointing():
            raise FrametieError("Point at the unknown object, with --at or --line.")
        self._record("confirmed", self._line(pointing, None), label=label)

    def finish(self) -> Examination:
        """Store and withdraw positions to suit the decisions. Returns the exposure as it now is."""
        (now,) = measurements_of(self.connection, [self.exposure])
        accepted = [each.id for each in now.decisions if is_accepted(each)]
        i, before = identification.c, [each.id for each in self.measurements.decisions]
        theirs = among(i.designation, designations_of(self.connection, self._bodies))
        overruled = select(i.id).where(among(i.id, before) | theirs, ~among(i.id, accepted))
        withdraw_own_rows(
            self.connection,
            reduced_in(
                reduction.c.exposure_id == now.row.id,
                reduction_position.c.identification_id.in_(overruled),
            ),
            {"plates": [now.row.plate]},
            "a later identification overruled it",
        )
        if new := [t for t in now.targets if t.identification_id not in (None, *before)]:
            result = result_of(now, self.stored.sides, new)
            add_positions(self.connection, result, self.stored.row, self.stored.catalogue)
        self.survey.measurements = now
        return Examination(self.survey, sightings_on(self.connection, [now.row.id]))

    def _body(self, written: str) -> str:
        """A provisional designation may be new to the archive, but a name must be known."""
        lock_for_writing(self.connection)
        try:
            designation = canonical(written)
        except ValueError as cause:
            raise FrametieError(f"The body: {cause}.") from None
        if any(map(str.isdigit, designation)):
            register(self.connection, [(designation,)])
        (body,) = bodies_of(self.connection, [designation])
        named = resolve(self.connection, [each.designation for each in self.measurements.named])
        if body in named.values():
            raise FrametieError(
                f"The sheet names {body} on {self.measurements.name}. To change that, mend the "
                "sheet, or use `frametie curate`."
            )
        return body

    def _record(
        self,
        decision: Decision,
        line: int | None,
        body: str | None = None,
        label: str | None = None,
    ) -> None:
        if not self._recorded:
            lock_for_writing(self.connection)
            self._refuse_if_changed()
        self._recorded = True
        if line is not None and self._lines.setdefault(line, str(body or label)) != (body or label):
            raise FrametieError(f"{self._lines[line]} and {body or label} cannot be one image.")
        self._bodies += [body] if body else []
        row = {"exposure_id": self.exposure.row.id, "source_list_id": self.measurements.list_id}
        said = {"line": line, "designation": body, "label": label, "decision": decision}
        self.connection.execute(insert(identification), row | said | {"decided_by": current_user()})

    def _refuse_if_changed(self) -> None:
        """Looking takes no writer's turn, so another curator may have had one since."""
        (now,) = measurements_of(self.connection, [self.exposure])
        versions = select(func.max(reduction.c.id)).where(reduction.c.exposure_id == now.row.id)
        same = [d.id for d in now.decisions] == [d.id for d in self.measurements.decisions]
        if not same or self.connection.scalar(versions) != self.stored.row.id:
            raise FrametieError(f"Someone has just changed {now.name}. Look at it again.")

    def _line(self, pointing: Pointing, body: str | None) -> int:
        name, listed = self.measurements.name, self.measurements.listed
        if pointing.at is not None:
            return self._pointed_at(pointing, body)
        line = pointing.line
        if line is None and (line := self.examination.candidate(str(body)).line) is None:
            require_search(self.measurements, str(body))
            raise FrametieError(
                f"{body} has no candidate on {name}. Point at its image with --at or --line."
            )
        if line in (each.line for each in self.measurements.decisions):
            return line
        rows = np.flatnonzero(self.survey.lines == line)
        if not len(rows) or self.survey.images.names[rows[0]]:
            raise FrametieError(f"{name} has no unnamed image on line {line}.")
        xy = self.survey.xy[rows[0]]
        trail_px = self._trail_px(body) if listed else None
        if trail_px is not None and (length := math.hypot(*trail_px)) > REFITTED_TRAIL_PX:
            with suppress(FrametieError):  # then the list's own place stands
                image = self._measured(xy, trail_px)
                cos, sin = trail_px / length
                along, across = np.abs([[cos, sin], [-sin, cos]] @ ((image.x, image.y) - xy))
                # The list may have a piece of the trail. Any further, the fit took in a neighbour.
                if along < length / 2 and across < SAME_TRAIL_PX:
                    return self._added(image)
        return line

    def _pointed_at(self, pointing: Pointing, body: str | None) -> int:
        listed, xy = self.measurements.listed, np.array(pointing.at, float)
        if listed and (pointing.exact or pointing.end):
            middle = (xy + (pointing.end or xy)) / 2
            if not self.survey.holds(middle):
                raise FrametieError(
                    f"{middle[0]:g}, {middle[1]:g} is off {self.measurements.name}."
                )
            error = EXACT_ERROR_PX if listed.unit == "px" else math.nan
            return add_by_hand(self.connection, listed.id, x=middle[0], y=middle[1], error=error)
        if pointing.exact or pointing.end:
            raise FrametieError("This exposure is measured in a sheet: add the image to that.")
        with suppress(NoScanError):
            return self._added(self._measured(xy, self._trail_px(body)))
        apart = np.hypot(*(self.survey.xy - xy).T)
        aim = max(AIM_PX * (self.measurements.unit == "px"), AIM_ARCSEC / self.survey.scale_arcsec)
        if apart.min() > aim:
            raise FrametieError(
                f"No listed image is near {xy[0]:g}, {xy[1]:g}, and there is no scan to measure. "
                "To take that very place, give --exact."
            )
        return self._line(Pointing(line=int(self.survey.lines[apart.argmin()])), body)

    def _measured(self, xy: Floats, trail_px: Floats | None) -> Image:
        with scan_of(listed := self.measurements.listed) as scan:
            return measure_image(scan, listed.negative, xy[0], xy[1], trail_px)

    def _added(self, image: Image) -> int:
        values = {key: value for key, value in vars(image).items() if key != "ends"}
        return add_by_hand(self.connection, self.measurements.listed.id, **values)

    def _trail_px(self, body: str | None) -> Floats | None:
        if body is None or not (prediction := self.examination.predictions.get(body)):
            return None
        sighting, halves = prediction.sighting, np.outer([-0.5, 0.5], prediction.trail)
        start, end = self.survey.plate_at(sighting.ra_deg, sighting.dec_deg, halves)
        return end - start


def require_search(measured: Measurements, body: str) -> None:
    """Until it is looked for, a body has no prediction, which says nothing of its being there."""
    if not searched_exposures(measured.connection, [measured.row.id], [body]):
        raise FrametieError(
            f"{measured.name} has not been searched for {body} since it was loaded or replaced. "
            f"Run `frametie plates identify {measured.row.plate}` first."
        )
