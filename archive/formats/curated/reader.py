"""The rows of a curator's table, as records."""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from archive.base.record import Reading, Record, Skipped
from archive.base.timescales import to_tt, tt_days
from archive.base.units import DAY_S
from archive.formats import tables
from archive.formats.curated.abscissae import GreatCircle
from archive.formats.curated.layout import FORMS, OF_A_CIRCLE, layout_of
from archive.formats.curated.mapping import CONSTANTS, Mapping
from archive.formats.tables import Row, Table
from archive.formats.vocabulary import angles, dates, frames
from archive.formats.vocabulary.dates import AmbiguousError

BATCH_ROWS = 10_000  # the first batch is also what settles the order of dates and the unit of RA
MAS_IN = {"mas": 1.0, "arcsec": 1000.0}
LARGEST_ERROR_MAS = 3.6e6
FARTHEST_PLACE_DEG = 1.0  # from its abscissa; beyond it, the pole or the node is not the one meant

Cells = dict[str, str]  # by the keys of `layout.NAMES`


class _Place(NamedTuple):
    ra_deg: float
    dec_deg: float
    prec_ra_mas: float
    prec_dec_mas: float
    scan_angle_deg: float | None


def read_rows(table: Table, mapping: Mapping) -> Reading:
    """Raises FrametieError where the whole table is in doubt, with the option that settles it."""
    first = list(islice(table.rows, BATCH_ROWS))
    sample = [row for row in first if isinstance(row, Row)]
    if len(sample) > 1 and not any(map(str.isdigit, "".join(sample[0].cells.values()))):
        units = sample.pop(0)  # a row of units under the header, as VizieR writes
        table.units |= {name: unit.strip("()[]") for name, unit in units.cells.items() if unit}
        first[first.index(units)] = Skipped("units")
    parser = _Parser(table, mapping, sample)
    table.rows = chain(first, table.rows)
    items = tables.parse_rows(table, parser.record)
    while batch := list(islice(items, BATCH_ROWS)):
        _carry_to_icrs(item for item in batch if isinstance(item, Record))
        yield from batch


class _Parser:
    def __init__(self, table: Table, mapping: Mapping, sample: list[Row]) -> None:
        self.file, self.mapping, self.layout = table.name, mapping, layout_of(table, mapping)
        columns = self.layout.columns
        derived_from = (
            OF_A_CIRCLE.union(*FORMS["ra"], *FORMS["dec"]) if "abscissa" in columns else set()
        )
        stored = {name for key, name in columns.items() if key not in derived_from}
        self.spare = [name for name in table.columns if name not in stored]
        known = [self._known(row.cells) for row in sample]
        orders = {dates.order_shown(cells.get("date", cells.get("time", ""))) for cells in known}
        orders.discard(None)
        self.order = mapping.date_order or (orders.pop() if len(orders) == 1 else None)
        self.ra_unit = mapping.ra_unit or self._unit("ra") or _unit_shown(known)

    def record(self, line: int, written: dict[str, str]) -> Record:
        try:
            record = self._record(line, self._known(written))
        except AmbiguousError as doubt:
            raise AmbiguousError(f"{self.file}, line {line}: {doubt}.") from None
        spare = {name: written[name] for name in self.spare if written[name]}
        record.spare = spare | (record.spare or {}) or None
        return record

    def _known(self, written: dict[str, str]) -> Cells:
        return {key: written[name] for key, name in self.layout.columns.items()}

    def _record(self, line: int, cells: Cells) -> Record:
        obs_time, moment = self._moment(cells)
        scale_name = self._value("time_scale", cells, needed=not moment.is_utc)
        moment, scale = dates.on_scale(moment, scale_name)
        if moment.seconds >= DAY_S:
            to_tt(moment.mjd, moment.seconds, scale)  # refuses a leap second that never was
        place = self._on_circle(cells) if "abscissa" in cells else self._place(cells)
        record = Record(
            line=line,
            designation=self._value("body", cells, needed=True),
            station=self._value("station", cells, needed=True),
            technique=self._value("technique", cells) or "unknown",
            obs_time=obs_time,
            time_scale=scale,
            mjd=moment.mjd,
            seconds=moment.seconds,
            **place._asdict(),
            prec_time_s=moment.step_s,
            rms_ra_mas=self._error_mas("rms_ra", cells),
            rms_dec_mas=self._error_mas("rms_dec", cells),
            rms_corr=tables.optional_number(cells.get("rms_corr", ""), "the correlation", -1, 1),
            catalogue=self._value("catalogue", cells),
            mag=tables.optional_number(cells.get("mag", ""), "magnitude", -30, 40),
            band=self._value("band", cells),
        )
        frame = self._value("frame", cells, needed=True)
        has_two_axes = record.rms_ra_mas or record.rms_dec_mas  # like Gaia's scanned positions
        if "abscissa" in cells or ("scan_angle" in cells and not has_two_axes):
            self._make_abscissa(record, cells, frame)
        elif frame != frames.ICRS:
            record.written_ra, record.written_dec = _right_ascension(cells), _declination(cells)
            record.written_frame = frame
        if scale_name not in (None, scale):
            record.spare = {"written_time_scale": scale_name}
        return record

    def _place(self, cells: Cells) -> _Place:
        ra, dec = _right_ascension(cells), _declination(cells)
        ra_deg, prec_ra_mas = angles.right_ascension(ra, self.ra_unit or _hours(ra))
        dec_deg, prec_dec_mas = angles.declination(dec, self._unit("dec") or "deg")
        scan = self._angle("scan_angle", cells, 360)[0] % 360 if cells.get("scan_angle") else None
        return _Place(ra_deg, dec_deg, prec_ra_mas, prec_dec_mas, scan)

    def _on_circle(self, cells: Cells) -> _Place:
        """The point that has the measured abscissa, and an ordinate near the body's."""
        circle = self._circle(cells)
        abscissa, step_mas = self._angle("abscissa", cells, 360)
        if "ordinate" in cells:
            ordinate, _ = self._angle("ordinate", cells, 90)
        else:
            near = self._place(cells)
            expected, ordinate = circle.coordinates_deg(near.ra_deg, near.dec_deg)
            if abs(math.remainder(abscissa - expected, 360)) > FARTHEST_PLACE_DEG:
                raise ValueError(
                    f"the abscissa is {abscissa:.3f}°, but that of the RA and Dec is "
                    f"{expected:.3f}°; check the pole, and that abscissae start at the node"
                )
        ra_deg, dec_deg, scan = circle.scan_deg(abscissa, ordinate)
        return _Place(ra_deg, dec_deg, step_mas / math.cos(math.radians(dec_deg)), step_mas, scan)

    def _circle(self, cells: Cells) -> GreatCircle:
        if "pole_lon" in cells:
            longitude, _ = self._angle("pole_lon", cells, 360)
            return GreatCircle(longitude, self._angle("pole_lat", cells, 90)[0], ecliptic=True)
        unit = self._unit("pole_ra") or self.mapping.ra_unit or _hours(cells["pole_ra"])
        ra_deg, _ = angles.right_ascension(cells["pole_ra"], unit)
        return GreatCircle(ra_deg, self._angle("pole_dec", cells, 90)[0], ecliptic=False)

    def _angle(self, key: str, cells: Cells, limit_deg: int) -> tuple[float, float]:
        return angles.within(cells[key], self._unit(key) or "deg", key, limit_deg)

    def _make_abscissa(self, record: Record, cells: Cells, frame: str) -> None:
        """Like those of the Hipparcos annex, it holds neither aberration nor light bending."""
        if record.scan_angle_deg is None:
            raise ValueError("the scan angle is blank")
        if frame != frames.ICRS:
            raise ValueError(f"an abscissa must be on J2000 axes, and not {frame}")
        record.kind, record.bending = "abscissa", "none"
        record.rms_scan_mas = self._error_mas("rms_scan", cells)
        record.rms_ra_mas = record.rms_dec_mas = record.rms_corr = None

    def _value(self, key: str, cells: Cells, needed: bool = False) -> Any:
        """From the row, or else from the curator, or else from the table's heading."""
        told = getattr(self.mapping, key)
        if not cells.get(key):
            value = told or self.layout.implied.get(key)
            if needed and value is None and key in cells:
                raise ValueError(f"the {key.replace('_', ' ')} is blank")
            return value
        value = CONSTANTS[key](cells[key])
        if told not in (None, value):
            raise ValueError(
                f"column {self.layout.columns[key]!r} has {cells[key]!r}, but {told!r} was given; "
                f'to ignore the column, put {key} = "" under [columns] in a --mapping file'
            )
        return value

    def _moment(self, cells: Cells) -> tuple[str, dates.Moment]:
        if "jd" in cells:
            return cells["jd"], dates.day_count(cells["jd"], "jd")
        if "mjd" in cells:
            return cells["mjd"], dates.day_count(cells["mjd"], "mjd")
        if "date" not in cells and "year" not in cells:
            return cells["time"], dates.calendar(cells["time"], "", self.order)
        date = _joined(cells, "date", "year", "month", "day")
        clock = _joined(cells, "time", "hour", "minute", "second")
        in_hours = self.layout.units.get("time") == "hours" or "time" not in cells
        mark = "h" if in_hours and clock.replace(".", "").isdigit() else ""
        return f"{date} {clock}".strip(), dates.calendar(date, clock + mark, self.order)

    def _unit(self, key: str) -> angles.Unit | None:
        unit = self.layout.units.get(key)
        if unit is not None and unit not in angles.DEGREES_IN:
            raise AmbiguousError(f"{self.file} gives {key} in {unit}, not deg, hours or rad.")
        return unit

    def _error_mas(self, key: str, cells: Cells) -> float | None:
        if not (value := tables.optional_number(cells.get(key, ""), key, 0, LARGEST_ERROR_MAS)):
            return None  # an error of zero is a way to write that there is none
        unit = self.mapping.rms_unit or self.layout.units.get(key)
        if unit not in MAS_IN:
            raise AmbiguousError(
                f"column {self.layout.columns[key]!r} may be in arcsec or mas. Add (arcsec) or "
                "(mas) to its name, or give rms_unit in a --mapping file"
            )
        return value * MAS_IN[unit]


def _joined(cells: Cells, whole: str, *parts: str) -> str:
    """A value from its one column, or from the columns of its parts."""
    if whole in cells:
        return cells[whole]
    pieces = [cells[part] for part in parts if part in cells]
    if "" in pieces[: sum(map(bool, pieces))]:
        raise ValueError(f"a part of the {whole} is blank")
    return " ".join(pieces).strip()


def _right_ascension(cells: Cells) -> str:
    return _joined(cells, "ra", "ra_h", "ra_m", "ra_s")


def _declination(cells: Cells) -> str:
    if cells.get("dec_d") == "0" and "dec_sign" not in cells:
        raise ValueError(
            "the degrees of declination are 0, and a spreadsheet drops the sign of -0: "
            "write +0 or -0 as text, or add a column dec_sign"
        )
    if (sign := cells.get("dec_sign", "")) not in ("", "+", "-", "−"):
        raise ValueError(f"the sign of the declination is {sign!r}, not + or -")
    return sign + _joined(cells, "dec", "dec_d", "dec_m", "dec_s")


def _unit_shown(rows: list[Cells]) -> angles.Unit | None:
    """Degrees, if more RAs are above 24 than slips of the pen would explain."""
    values = []
    for cells in rows:
        with suppress(ValueError):
            values.append(angles.parse(cells.get("ra", ""), "").value)
    return "deg" if sum(24 < value <= 360 for value in values) > len(values) / 4 else None


def _hours(ra: str) -> angles.Unit:
    """The unit of an RA when nothing names one: hours, by custom, if it is sexagesimal."""
    angle = angles.parse(ra, "right ascension")
    if angle.parts == 1 and angle.unit is None:
        raise AmbiguousError(
            f"the right ascensions, such as {ra!r}, may be in hours or degrees. "
            "Give --ra-unit hours or --ra-unit deg"
        )
    return "hours"


def _carry_to_icrs(records: Iterable[Record]) -> None:
    by_frame = defaultdict(list)
    for record in records:
        if record.written_frame:
            by_frame[record.written_frame].append(record)
    for frame, group in by_frame.items():
        tt = to_tt(*zip(*((r.mjd, r.seconds, r.time_scale) for r in group), strict=True))
        written = np.array([(record.ra_deg, record.dec_deg) for record in group])
        ra, dec = frames.to_icrs(frame, written[:, 0], written[:, 1], tt_days(tt))
        for record, ra_deg, dec_deg in zip(group, ra.tolist(), dec.tolist(), strict=True):
            record.ra_deg, record.dec_deg = ra_deg, dec_deg
