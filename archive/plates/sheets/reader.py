"""Gathering the rows of a sheet into plates and their exposures.

A row is one image of a star or a minor planet; or, in a logbook, one exposure.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from archive.base.errors import Problem, name_some
from archive.base.limits import within_problems
from archive.base.record import Skipped
from archive.base.timescales import to_tt, tt_days
from archive.formats import plate_columns as columns
from archive.formats.curated.body_columns import designations
from archive.formats.logbooks.mapping import PlateMapping
from archive.formats.logbooks.rows import UNTIMED, Logbook, SheetRow
from archive.formats.tables import Row
from archive.formats.vocabulary import frames
from archive.plates.sheets import cells as sheet_cells
from archive.plates.sheets.cells import Values
from archive.plates.sheets.images import basis_of, carry_to_j2000, image_values, settle_repeats
from archive.plates.sheets.logbook import Middle
from archive.plates.sheets.plate import Exposure, Plate
from archive.plates.sheets.sites import Stations

T = TypeVar("T")
Stored = Callable[[list[str]], Mapping[str, Plate]]  # those of these plates that the archive has

OF_TIME = ("logbook", "time_scale", "tt", "prec_time_s", "duration_s")


@dataclass
class Sheet:
    plates: list[Plate] = field(default_factory=list)  # those without a problem
    problems: list[Problem] = field(default_factory=list)
    lines: Counter[str] = field(default_factory=Counter)  # what each line of the file was
    warnings: list[str] = field(default_factory=list)
    called: dict[int, tuple[str, ...]] = field(default_factory=dict)  # each line's body, in full

    def refuse(self, causes: Mapping[int, str]) -> None:
        """Make problems of these lines of images, and leave out their plates."""
        self.problems += [Problem(line, cause) for line, cause in causes.items()]
        self.plates = [
            plate
            for plate in self.plates
            if not any(image["line"] in causes for e in plate.exposures for image in e.images)
        ]


class _Centre(NamedTuple):
    ra_deg: float
    dec_deg: float
    frame: str


class _Draft(NamedTuple):
    """An exposure whose time is not yet in TT, nor its places on J2000 axes."""

    exposure: Exposure
    line: int
    centre: _Centre | None


def read_sheet(
    logbook: Logbook, name: str, mapping: PlateMapping, stations: Stations, stored: Stored
) -> Sheet:
    """A plate that is `stored` need not be given its station and its times again."""
    reader = _Reader(logbook.defaults, mapping, stations)
    sheet, by_plate = reader.sheet, defaultdict(list)
    archive = {"archive": a} if (a := (logbook.defaults | mapping.values).get("archive")) else {}
    for item in within_problems(logbook.rows, name):
        if isinstance(item, Problem):
            sheet.problems.append(item)
        elif isinstance(item, Skipped):
            sheet.lines[item.what] += item.lines
        else:
            sheet.lines["plate rows"] += 1
            if which := reader.attempt(item.line, sheet_cells.which_plate, archive | item.cells):
                by_plate[which].append(item)
    known = stored(["/".join(which) for which in by_plate])
    drafts = [reader.draft(*key, rows, known.get("/".join(key))) for key, rows in by_plate.items()]
    reader.finish([each for each in drafts if each])
    sheet.problems.sort()

    sheet.warnings += [*logbook.account.warnings, *stations.warnings]
    if untimed := sheet.lines[UNTIMED]:
        sheet.warnings.append(f"Rows that are left out, for want of a time of day: {untimed:,}.")
    return sheet


class _Reader:
    def __init__(self, defaults: dict[str, str], mapping: PlateMapping, stations: Stations) -> None:
        self.defaults, self.mapping, self.stations = defaults, mapping, stations
        self.sheet = Sheet()
        self.centres_in_doubt: list[int] = []

    def attempt(self, line: int, parse: Callable[..., T], *arguments: Any) -> T | None:
        try:
            return parse(*arguments)
        except ValueError as cause:
            self.sheet.problems.append(Problem(line, str(cause)))
            return None

    def draft(
        self, archive: str, number: str, rows: list[SheetRow], stored: Plate | None
    ) -> tuple[Values, list[_Draft]] | None:
        problems_before = len(self.sheet.problems)
        defaults = self.defaults | self.mapping.values_for(archive)
        line, cells = self._shared(rows, columns.OF_PLATE, "plate")
        cells = defaults | cells
        site = next((row.site for row in rows if row.site), None)
        station = cells.get("station", stored.values["station"] if stored else None)
        values: Values = {"archive": archive, "number": number, "line": rows[0].line}
        values["station"] = self.attempt(line, self.stations.code_of, station, site)
        values |= self.attempt(line, sheet_cells.plate_values, cells) or {}

        by_exposure = defaultdict(list)
        for row in rows:
            if which := self.attempt(row.line, sheet_cells.which_exposure, row.cells):
                by_exposure[which].append(row)
        longitude_deg = self.stations.sites[values["station"]][0] if values["station"] else 0.0
        logged = {each.values["number"]: each.values for each in stored.exposures} if stored else {}
        drafts = [
            self._exposure(which, its_rows, defaults, longitude_deg, logged.get(which))
            for which, its_rows in sorted(by_exposure.items())
        ]
        return (values, drafts) if len(self.sheet.problems) == problems_before else None

    def _exposure(
        self,
        number: int,
        rows: list[SheetRow],
        defaults: dict[str, str],
        longitude_deg: float,
        logged: Values | None,
    ) -> _Draft:
        line, given = self._shared(rows, columns.OF_EXPOSURE, "exposure")
        cells = defaults | given
        values: Values = {"number": number}
        if logged and cells.keys().isdisjoint(("date", "start", "middle", "end")):
            values |= {key: logged[key] for key in OF_TIME}
        else:
            order = self.mapping.date_order
            values |= self.attempt(line, sheet_cells.time_values, cells, longitude_deg, order) or {}
        values |= self.attempt(line, sheet_cells.conditions, cells) or {}

        listed = [row for row in rows if not row.cells.keys().isdisjoint(columns.OF_IMAGE[:-1])]
        images = [self.attempt(row.line, image_values, Row(row.line, row.cells)) for row in listed]
        good = [image for image in images if image]
        for row in (row for row in listed if "body" in row.cells):
            self.sheet.called[row.line] = tuple(designations([row.cells["body"]], strict=False))
        self.sheet.problems += settle_repeats(good)
        is_whole = bool(good) and len(good) == len(listed)
        values["basis"] = self.attempt(rows[0].line, basis_of, good) if is_whole else None
        values |= {"pointing_ra_deg": None, "pointing_dec_deg": None}
        values["details"] = _details(rows, good)
        return _Draft(
            Exposure(values, good), line, self.attempt(line, self._centre, cells, good, line)
        )

    def _centre(self, cells: dict[str, str], images: list[Values], line: int) -> _Centre | None:
        """`frame` is that of the published places if there are any, and else of the centre."""
        ra_deg, dec_deg = sheet_cells.place_in(cells, "centre_ra", "centre_dec")
        if ra_deg is None or dec_deg is None:
            return None
        frame = sheet_cells.frame_in(cells, "centre_frame")
        if frame is None and cells.get("frame"):
            frame = sheet_cells.frame_in(cells, "frame")
            if any(image["ra_deg"] is not None for image in images):
                self.centres_in_doubt += [line] * (frame not in (frames.ICRS, "FK5"))
                frame = None
        return _Centre(ra_deg, dec_deg, frame or frames.ICRS)

    def finish(self, plates: list[tuple[Values, list[_Draft]]]) -> None:
        """What is quicker for a whole sheet at once."""
        drafts = [draft for _, its_drafts in plates for draft in its_drafts]
        _to_tt([draft.exposure.values for draft in drafts])
        centres = iter(_on_j2000_axes(drafts))
        for values, its_drafts in plates:
            problems_before = len(self.sheet.problems)
            for (exposure, images), line, _ in its_drafts:
                self.attempt(
                    line, carry_to_j2000, images, exposure["published_frame"], exposure["tt"]
                )
                if centre := next(centres):
                    _point(values, exposure, centre)
            if len(self.sheet.problems) == problems_before:
                self.sheet.plates.append(Plate(values, [draft.exposure for draft in its_drafts]))
        if lines := [str(line) for line in self.centres_in_doubt]:
            self.sheet.warnings.append(
                "`frame` is taken for the published places alone, and the centre as J2000, on "
                f"line {name_some(lines)}. If it is not, give its `centre_frame`."
            )

    def _shared(self, rows: list[SheetRow], keys: Iterable[str], what: str) -> Row:
        """The cells that need be filled on one row only, and the first row that has any."""
        if len(rows) == 1:
            return Row(
                rows[0].line, {key: rows[0].cells[key] for key in keys if key in rows[0].cells}
            )
        first: dict[str, SheetRow] = {}
        for key in keys:
            for row in (row for row in rows if key in row.cells):
                if (earlier := first.setdefault(key, row)).cells[key] != row.cells[key]:
                    cause = (
                        f"{key} is {row.cells[key]!r}, but {earlier.cells[key]!r} on line "
                        f"{earlier.line} for the same {what}"
                    )
                    if key in columns.OF_LOGBOOK and "exposure" not in row.cells:
                        cause += "; if these are two, number them in a column `exposure`"
                    self.sheet.problems.append(Problem(row.line, cause))
                    break
        line = min((row.line for row in first.values()), default=rows[0].line)
        return Row(line, {key: row.cells[key] for key, row in first.items()})


def _details(rows: list[SheetRow], images: list[Values]) -> dict[str, str]:
    """An exposure's other cells. Those that differ from image to image join the images' notes."""
    cells: dict[str, dict[int, str]] = defaultdict(dict)
    for row in rows:
        note = {"note": row.cells["note"]} if "note" in row.cells and not images else {}
        for heading, cell in (row.others | note).items():
            cells[heading][row.line] = cell
    by_line, details = {image["line"]: image for image in images}, {}
    for heading, column in sorted(cells.items()):
        if len(set(column.values())) > 1 and column.keys() <= by_line.keys():
            for line, cell in column.items():
                notes = [by_line[line]["note"], f"{heading}: {cell}"]
                by_line[line]["note"] = "; ".join(filter(None, notes))
        else:
            details[heading] = "; ".join(sorted(set(column.values())))
    return details


def _to_tt(exposures: list[Values]) -> None:
    if pending := [values for values in exposures if isinstance(values["tt"], Middle)]:
        mjd, seconds, scales, *_ = zip(*(values["tt"] for values in pending), strict=True)
        for values, tt in zip(pending, to_tt(mjd, seconds, scales).tolist(), strict=True):
            values["tt"] = tt


def _on_j2000_axes(drafts: Sequence[_Draft]) -> list[tuple[float, float] | None]:
    """Each exposure's centre."""
    centres = [draft.centre and draft.centre[:2] for draft in drafts]
    by_frame = defaultdict(list)
    for index, draft in enumerate(drafts):
        if draft.centre and draft.centre.frame != frames.ICRS:
            by_frame[draft.centre.frame].append(index)
    for frame, indices in by_frame.items():
        days = tt_days([drafts[index].exposure.values["tt"] for index in indices])
        ra_deg, dec_deg = np.array([centres[index] for index in indices]).T
        carried = frames.to_icrs(frame, ra_deg, dec_deg, days)
        for index, (ra, dec) in zip(indices, np.round(carried, 7).T.tolist(), strict=True):
            centres[index] = ra, dec
    return centres


def _point(plate: Values, exposure: Values, centre: tuple[float, float]) -> None:
    """The first centre that is given is the plate's. An exposure that has another keeps its own."""
    if plate["centre_ra_deg"] is None:
        plate["centre_ra_deg"], plate["centre_dec_deg"] = centre
    elif centre != (plate["centre_ra_deg"], plate["centre_dec_deg"]):
        exposure["pointing_ra_deg"], exposure["pointing_dec_deg"] = centre
