"""Telling which images on a plate are minor planets."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from archive.base.errors import FrametieError, name_some
from archive.base.selection import Selection
from archive.plates.exposures import load_exposures, one_exposure
from archive.plates.images import Measurements, measurements_of
from archive.plates.sightings import searched_exposures, sightings_on
from archive.plates.solutions import NotReducedError, newest_solution, reduced_exposures
from archive.reference.bodies import bodies_of
from frametie.api.plates.finding import Finding
from frametie.api.plates.series import PlateNames, series_of
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:  # these bring SciPy, which `plates list` should not wait for
    from sqlalchemy import Connection

    from archive.plates.identification.candidates import Examination
    from archive.plates.identification.cutouts import Cutout
    from archive.plates.identification.deciding import Pointing
    from frametie.api.plates.scans.identified import Identifications

WIDEST_MARGIN_DEG = 5.0


class Identifying(Finding):
    """Telling which images on a plate are minor planets."""

    def identify(
        self,
        plates: PlateNames = (),
        *,
        accept_sure: bool = False,
        search: bool = True,
        progress: Progress = True,
        **selection: Any,
    ) -> Identifications:
        """Set the bodies predicted on reduced exposures against the images that are no star.

        The predictions are those that `find` stored. With `search`, it is first run on exposures
        that it has not covered yet. No image becomes an observation, unless `accept_sure` says that
        the sure candidates should. Bodies that are all off along their tracks give a clock error.

        Each row of `bodies` has a `state`. A "sure" candidate is the only one of about the right
        brightness within 3σ, with under 1% `chance` of lying so near by accident. Any other within
        4σ is "doubtful", and `rivals` has the lines of the rest. A body without one is "not found",
        "too faint" or "off the scan". It may also be "accepted", "rejected", named "in the sheet",
        or an "unknown object". `along_arcsec` and `across_arcsec` are the image minus the
        prediction, along and across the motion, and `sigmas` is that in units of its error.

        >>> sheet, stars, mapping = archive.plates.template(example=True)
        >>> _ = archive.catalogues.add("example-stars", stars, mapping=mapping)
        >>> _ = archive.plates.add(sheet), archive.plates.reduce(catalogue="example-stars")
        >>> archive.plates.identify(bodies=["Vesta"])
        <Bodies: 3 in the sheet>
        """
        from archive.plates.identification.deciding import Decider, Pointing

        series, accepted = series_of(plates, selection), 0
        with self._transaction() as connection:
            wanted = bodies_of(connection, series.bodies)
            everything = series.replace(bodies=())
            measured = reduced_exposures(connection, load_exposures(connection, everything))
            covered = searched_exposures(connection, [each.row.id for each in measured], wanted)
            unsearched = [each for each in measured if each.row.id not in covered]
            limits = _limits_to_hold(unsearched) if search else {}
        if not measured:
            raise FrametieError("No plate of these is reduced yet: run `frametie plates reduce`.")
        found, names = _Gathered(), list(dict.fromkeys(each.row.plate for each in unsearched))
        if search and names:
            only: dict[str, Any] = {"bodies": wanted} if wanted else {}
            found.warnings += self.find(names, **limits, **only, progress=progress).warnings
        elif names:
            found.unsearched = names
            found.warnings.append(f"No search for every known body covers {name_some(names)}.")

        with reporting(progress) as report, self._transaction() as connection:
            for done, each in enumerate(measured):
                report("Identifying", done / len(measured))
                decider = Decider(connection, each.exposure)
                examination = decider.examination
                sure = [c for c in examination.candidates() if accept_sure and c.state == "sure"]
                if sure := [c for c in sure if not wanted or c.body in wanted]:
                    for candidate in sure:
                        decider.accept(candidate.body, Pointing(candidate.line), "automatic")
                    examination, accepted = decider.finish(), accepted + len(sure)
                found.add(examination, wanted)
        found.warn_of_unpredicted()
        return found.result(accepted)

    def accept(
        self,
        plate: str,
        bodies: int | str | Iterable[int | str],
        *,
        exposure: int | None = None,
        line: int | None = None,
        at: Sequence[float] | None = None,
        end: Sequence[float] | None = None,
        exact: bool = False,
    ) -> Identifications:
        """Confirm that images are these bodies, and so make each an observation.

        The image is the body's best candidate. For one body it may instead be that on a `line`
        of the list, or the one nearest to the place `at`, which is measured on the scan. With
        `exact`, the place is taken as it is given; and with `end`, the two are the ends of a trail.
        An earlier position of the body on this exposure is withdrawn.

        >>> files = archive.plates.simulate(progress=False)
        >>> _ = archive.plates.add(files.logbook), archive.plates.measure(files.plate, files.scan)
        >>> _ = archive.catalogues.add("stars", files.stars, simulated=True)
        >>> _ = archive.plates.reduce(catalogue="stars"), archive.plates.find(bodies=files.bodies)
        >>> archive.plates.accept(files.plate, files.bodies[:2])
        <Bodies: 2 accepted>
        """
        from archive.plates.identification.deciding import Decider, Pointing

        pointing, names = _pointing(line, at, end, exact), _listed(bodies)
        if len(names) > 1 and pointing != Pointing():
            raise FrametieError("One image is one body: name only one with --line or --at.")
        with self._transaction() as connection:
            decider = Decider(connection, one_exposure(connection, plate, exposure))
            decided = [decider.accept(name, pointing) for name in names]
            return _Gathered().add(decider.finish(), decided).result(len(decided))

    def reject(
        self, plate: str, bodies: int | str | Iterable[int | str], *, exposure: int | None = None
    ) -> Identifications:
        """Record that these bodies, or labelled objects, are not to be seen on an exposure.

        A position that had been accepted is withdrawn. `accept` overrules a rejection.

        >>> sheet, stars, mapping = archive.plates.template(example=True)
        >>> _ = archive.catalogues.add("example-stars", stars, mapping=mapping)
        >>> _ = archive.plates.add(sheet), archive.plates.reduce(catalogue="example-stars")
        >>> archive.plates.reject("simulated-example/101", "Ceres")
        <Bodies: 1 rejected>
        """
        from archive.plates.identification.deciding import Decider

        with self._transaction() as connection:
            decider = Decider(connection, one_exposure(connection, plate, exposure))
            decided = [decider.reject(name) for name in _listed(bodies)]
            return _Gathered().add(decider.finish(), decided).result()

    def label(
        self,
        plate: str,
        label: str,
        *,
        exposure: int | None = None,
        line: int | None = None,
        at: Sequence[float] | None = None,
        end: Sequence[float] | None = None,
        exact: bool = False,
    ) -> Identifications:
        """Store an unknown object under a label of up to seven characters, to be named later.

        Point at its image as for `accept`. It is no observation until `name` gives it a body, but
        `report` can send it to the MPC under its label.

        >>> sheet, stars, mapping = archive.plates.template(example=True)
        >>> _ = sheet.write_text(sheet.read_text().replace("103,,,4,", "103,,,,"))
        >>> _ = archive.catalogues.add("example-stars", stars, mapping=mapping)
        >>> _ = archive.plates.add(sheet), archive.plates.reduce(catalogue="example-stars")
        >>> (image,) = archive.plates.detections("simulated-example/103", unmatched=True)
        >>> archive.plates.label("simulated-example/103", "new1", line=image["line"])
        <Bodies: 1 unknown object>
        """
        from archive.plates.identification.deciding import Decider

        with self._transaction() as connection:
            decider = Decider(connection, one_exposure(connection, plate, exposure))
            decider.label(label, _pointing(line, at, end, exact))
            return _Gathered().add(decider.finish(), [label]).result()

    def name(self, label: str, body: int | str, plates: PlateNames = ()) -> Identifications:
        """Say which body an unknown object is. Each of its images becomes an observation.

        That is done on every exposure that has the label, or only on some `plates`.

        >>> sheet, stars, mapping = archive.plates.template(example=True)
        >>> _ = sheet.write_text(sheet.read_text().replace("103,,,4,", "103,,,,"))
        >>> _ = archive.catalogues.add("example-stars", stars, mapping=mapping)
        >>> _ = archive.plates.add(sheet), archive.plates.reduce(catalogue="example-stars")
        >>> (image,) = archive.plates.detections("simulated-example/103", unmatched=True)
        >>> _ = archive.plates.label("simulated-example/103", "new1", line=image["line"])
        >>> archive.plates.name("new1", "Vesta")
        <Bodies: 1 accepted>
        """
        from archive.plates.identification.deciding import Decider, Pointing

        found, named = _Gathered(), 0
        with self._transaction() as connection:
            exposures = load_exposures(connection, series_of(plates, {}))
            for each in measurements_of(connection, exposures):
                for target in (t for t in each.unknown_objects if t.designation == label):
                    decider = Decider(connection, each.exposure)
                    decided = decider.accept(str(body), Pointing(target.line))
                    found.add(decider.finish(), [decided])
                    named += 1
        if not named:
            raise FrametieError(
                f"No object has the label {label!r}; see `frametie plates identify`."
            )
        return found.result(named)

    def cutout(
        self,
        plate: str,
        body: int | str | None = None,
        *,
        exposure: int | None = None,
        at: Sequence[float] | None = None,
        half_width: float | None = None,
    ) -> Cutout:
        """The piece of an exposure around a body, a labelled object, or the place `at`.

        `frametie.charts.cutout` draws it, with the prediction and the candidates. `half_width` is
        in the plate's own unit; by default the piece holds the prediction's 3σ region.

        >>> sheet, stars, mapping = archive.plates.template(example=True)
        >>> _ = archive.catalogues.add("example-stars", stars, mapping=mapping)
        >>> _ = archive.plates.add(sheet), archive.plates.reduce(catalogue="example-stars")
        >>> archive.plates.cutout("simulated-example/101", "Vesta")
        <Cutout: simulated-example/101, exposure 1: 4>
        """
        from archive.plates.identification.cutouts import around_body, around_place
        from archive.plates.identification.deciding import require_search
        from archive.plates.identification.survey import Survey

        if (body is None) == (at is None):
            raise FrametieError("Name a body, or give a place with --at.")
        if half_width is not None and not 0 < half_width < math.inf:
            raise FrametieError(f"The half-width must be above 0, and not {half_width}.")
        with self._transaction() as connection:
            (measured,) = measurements_of(connection, [one_exposure(connection, plate, exposure)])
            if body is not None:
                examination = _examined(connection, measured)
                if str(body) not in (each.designation for each in measured.unknown_objects):
                    named = Selection.from_mapping({"bodies": body}, "the body").bodies
                    (body,) = bodies_of(connection, named)
                if (candidate := examination.candidate(str(body))).x is None:
                    require_search(measured, str(body))
                return around_body(examination, candidate, half_width)
            survey, place = None, _pointing(None, at, None, False).at
            with suppress(NotReducedError):
                survey = Survey(newest_solution(measured))
            assert place
            return around_place(measured, survey, *place, half_width)


class _Gathered:
    def __init__(self) -> None:
        self.candidates: list[Any] = []
        self.clocks: dict[tuple[str, int], Any] = {}
        self.warnings: list[str] = []
        self.unsearched: list[str] = []

    def add(self, examination: Examination, only: Collection[str]) -> _Gathered:
        measured = examination.survey.measurements
        self.candidates += [c for c in examination.candidates() if not only or c.body in only]
        if examination.clock:
            self.clocks[measured.row.plate, measured.row.number] = examination.clock
            self.warnings.append(f"{measured.name}: {examination.clock}.")
        return self

    def warn_of_unpredicted(self) -> None:
        self.warnings += [
            f"{each.plate}, exposure {each.exposure}: the body {each.body} is measured here, but "
            "the search did not predict it. Check its name and the plate's date, unless it has no "
            "orbit in the archive or is fainter than the plate's limit."
            for each in self.candidates
            if each.state in ("in the sheet", "accepted")
            and each.predicted_x is None
            and each.plate not in self.unsearched
        ]

    def result(self, accepted: int = 0) -> Identifications:
        from frametie.api.plates.scans.identified import Identifications, table_of_candidates

        table = table_of_candidates(self.candidates)
        self.warnings += [
            f"{each.plate}, exposure {each.exposure}: the image of {each.body} is "
            f"{each.sigmas:,.0f}σ from its prediction."
            for each in self.candidates
            if (each.sigmas or 0) > 5 and (each.plate, each.exposure) not in self.clocks
        ]
        return Identifications(table, self.clocks, self.warnings, accepted, self.unsearched)


def _examined(connection: Connection, measured: Measurements) -> Examination:
    from archive.plates.identification.candidates import Examination
    from archive.plates.identification.survey import Survey

    sightings = sightings_on(connection, [measured.row.id])
    return Examination(Survey(newest_solution(measured)), sightings)


def _limits_to_hold(exposures: Sequence[Measurements]) -> dict[str, Any]:
    """For `find`, so that it covers all that was measured: a logbook's field is only rough."""
    from archive.plates.identification.survey import Survey

    widths_deg, margins_deg = [], [0.0]
    for each in exposures:
        row, reach_deg = each.row, Survey(newest_solution(each)).reach_deg
        if row.width_deg is None:
            widths_deg.append(2 * reach_deg)
        else:
            margins_deg.append(reach_deg - min(row.width_deg, row.height_deg or math.inf) / 2)
    margin_arcmin = 60 * min(max(margins_deg), WIDEST_MARGIN_DEG)
    return {"width_deg": max(widths_deg, default=None), "margin_arcmin": margin_arcmin}


def _listed(bodies: Any) -> list[str]:
    is_many = isinstance(bodies, Iterable) and not isinstance(bodies, str)
    if not (names := list(dict.fromkeys(map(str, bodies if is_many else [bodies])))):
        raise FrametieError("Name at least one body.")
    return names


def _pointing(line: int | None, at: Any, end: Any, exact: bool) -> Pointing:
    from archive.plates.identification.deciding import Pointing

    places: Any = [None if each is None else tuple(map(float, each)) for each in (at, end)]
    return Pointing(None if line is None else int(line), places[0], places[1], exact)
