"""The rows of a curator's table, as records."""

import math
from collections import abc, defaultdict
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from archive.base.record import Reading, Record
from archive.base.timescales import to_tt, tt_days
from archive.formats import tables
from archive.formats.curated import unpacking
from archive.formats.curated.abscissae import GreatCircle
from archive.formats.curated.body_columns import designations
from archive.formats.curated.columns import Survey
from archive.formats.curated.layout import layout_of
from archive.formats.curated.mapping import CONSTANTS, Mapping
from archive.formats.curated.place_columns import OF_A_CIRCLE, ON_J2000_AXES, PARTS
from archive.formats.curated.qualifiers import NO, SIGNS, YES
from archive.formats.curated.times import Cells, joined, time_of
from archive.formats.mpc import mpc_codes
from archive.formats.tables import Row, Table
from archive.formats.vocabulary import angles, doubts, frames, measures, units
from archive.formats.vocabulary.account import Account
from archive.formats.vocabulary.dates import AmbiguousError

BATCH_ROWS = 10_000  # the first batch is also what settles what the headings leave open
LARGEST_ERROR_MAS = 3.6e6
FARTHEST_PLACE_DEG = 1.0  # from its abscissa; beyond it, the pole or the node is not the one meant
FK5_BEGINS_MJD = 45700  # 1984
# These columns are read, and are kept as they were written too.
ALSO_KEPT = ("end", "duration", "clock_correction", "note2", "withdrawn")


class _Place(NamedTuple):
    ra_deg: float
    dec_deg: float
    prec_ra_mas: float
    prec_dec_mas: float
    scan_angle_deg: float | None


def read_rows(
    table: Table,
    mapping: Mapping,
    account: Account | None = None,
    longitudes_deg: abc.Mapping[str, float] | None = None,
) -> Reading:
    """Raises FrametieError where the whole table is in doubt, with the option that settles it.

    `longitudes_deg` has the stations' east longitudes, which local and sidereal times need.
    """
    account = Account() if account is None else account
    measures.take_units_row(table)
    unpacking.part_places(table)
    unpacking.part_digits(table)
    first = list(islice(table.rows, BATCH_ROWS))
    survey = Survey(table, mapping, [row for row in first if isinstance(row, Row)], account)
    table.rows = chain(first, table.rows)
    parser = _Parser(survey, longitudes_deg or {})
    items = tables.parse_rows(table, parser.record)
    while batch := list(islice(items, BATCH_ROWS)):
        _carry_to_icrs((item for item in batch if isinstance(item, Record)), account)
        yield from batch


class _Parser:
    def __init__(self, survey: Survey, longitudes_deg: abc.Mapping[str, float]) -> None:
        self.file, self.mapping = survey.table.name, survey.mapping
        self.layout = layout_of(survey, longitudes_deg)
        self.longitudes_deg = longitudes_deg
        self.implied = {"time_scale": self.layout.timing.clock, "frame": self.layout.placing.frame}
        columns = self.layout.columns
        kept = [*ALSO_KEPT]
        if "abscissa" in columns:  # the stored place is derived from them
            kept += [*OF_A_CIRCLE, "ra", "dec", "dec_sign", *PARTS["ra"], *PARTS["dec"]]
        stored = {name for key, name in columns.items() if key not in kept}
        stored.update(self.layout.bodies[:1])
        self.spare = [name for name in survey.table.columns if name not in stored]
        self.ra_unit = self._unit("ra")
        self.has_zones = any(h.column == columns.get("time_scale") for h in survey.found["zone"])

    def record(self, line: int, written: dict[str, str]) -> Record:
        cells = {key: written[name] for key, name in self.layout.columns.items()}
        try:
            record = self._record(line, cells, self._names(written))
        except AmbiguousError as doubt:
            raise AmbiguousError(f"{self.file}, line {line}: {doubt}.") from None
        spare = {name: written[name] for name in self.spare if written[name]}
        record.spare = spare | (record.spare or {}) or None
        return record

    def _names(self, written: dict[str, str]) -> list[str]:
        """What the row and the curator call the body. The archive will see that they agree."""
        columns, told = self.layout.bodies, self.mapping.body
        names = designations([written[column] for column in columns])
        if told and names and told not in names and told.isdigit() == names[0].isdigit():
            raise ValueError(self._contradiction(columns[0], written[columns[0]], told))
        if not (names := list(dict.fromkeys([*names, *([told] if told else [])]))):
            raise ValueError("the body is blank")
        return names

    def _record(self, line: int, cells: Cells, names: list[str]) -> Record:
        station, clock = (
            self._value("station", cells, needed=True),
            self._value("time_scale", cells),
        )
        if clock is None and "time_scale" in cells:
            raise ValueError("the time scale is blank")
        timing = self.layout.timing
        obs_time, moment, scale = time_of(cells, timing, clock, station, self.longitudes_deg)
        place = self._on_circle(cells) if "abscissa" in cells else self._place(cells)
        record = Record(
            line=line,
            designation=names[0],
            called=tuple(names[1:]),
            station=station,
            technique=self._value("technique", cells) or "unknown",
            obs_time=obs_time,
            time_scale=scale,
            mjd=moment.mjd,
            seconds=moment.seconds,
            **place._asdict(),
            prec_time_s=moment.step_s,
            rms_ra_mas=self._error_mas("rms_ra", cells, place.dec_deg),
            rms_dec_mas=self._error_mas("rms_dec", cells),
            rms_corr=tables.optional_number(cells.get("rms_corr", ""), "the correlation", -1, 1),
            catalogue=self._value("catalogue", cells),
            mag=tables.optional_number(cells.get("mag", ""), "magnitude", -30, 40),
            band=self._value("band", cells),
        )
        _apply_notes(record, cells)
        frame = self._frame(cells)
        has_two_axes = record.rms_ra_mas or record.rms_dec_mas  # like Gaia's scanned positions
        if "abscissa" in cells or ("scan_angle" in cells and not has_two_axes):
            self._make_abscissa(record, cells, frame)
        elif frame != frames.ICRS:
            record.written_ra, record.written_dec = _right_ascension(cells), _declination(cells)
            record.written_frame = frame
        record.spare = {"written_time_scale": clock} if clock not in (None, scale) else {}
        record.spare |= {"written_instant": timing.instant} if timing.instant != "middle" else {}
        return record

    def _frame(self, cells: Cells) -> str:
        told, headed = self.mapping.frame, self.implied["frame"]
        keys = [key for key in ("frame", "equinox") if cells.get(key)]
        if not keys:
            if (frame := told or headed) is None:
                raise ValueError("the frame is blank")
            return frame
        frame = frames.frame_of([cells[key] for key in keys])
        if told not in (None, frame):
            raise ValueError(
                self._contradiction(self.layout.columns[keys[0]], cells[keys[0]], told)
            )
        if not told and headed not in (None, frame) and not {headed, frame} <= set(ON_J2000_AXES):
            raise ValueError(f"the row is in {frame}, but the headings say {headed}: give --frame")
        return frame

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
            value = told or self.implied.get(key)
            if needed and value is None:
                raise ValueError(f"the {key} is blank")
            return value
        is_a_zone = key == "time_scale" and self.has_zones and cells[key][0].isdigit()
        value = CONSTANTS[key]("+" * is_a_zone + cells[key])  # a spreadsheet drops the + of +3
        if told not in (None, value):
            raise ValueError(self._contradiction(self.layout.columns[key], cells[key], told))
        return value

    @staticmethod
    def _contradiction(column: str, cell: str, told: str | None) -> str:
        return (
            f"column {column!r} has {cell!r}, but {told!r} was given; "
            f"to leave the column out, say {doubts.ignoring(column)}"
        )

    def _unit(self, key: str) -> angles.Unit | None:
        return self.layout.placing.units.get(key)

    def _error_mas(self, key: str, cells: Cells, dec_deg: float = 0.0) -> float | None:
        if not (value := tables.optional_number(cells.get(key, ""), key, 0, LARGEST_ERROR_MAS)):
            return None  # an error of zero is a way to write that there is none
        if (unit := self.layout.error_units.get(key)) is None:
            raise AmbiguousError(
                f"column {self.layout.columns[key]!r} may be in arcsec or mas. Add (arcsec) or "
                "(mas) to its name, or give rms_unit in a --mapping file"
            )
        if unit == "s":  # of time, and so not yet times cos δ
            return value * 15_000 * math.cos(math.radians(dec_deg))
        return value * units.factor(unit, "mas")


def _apply_notes(record: Record, cells: Cells) -> None:
    """The MPC's note 2, as astroquery's tables have it, and a curator's mark of a deleted row."""
    if "note2" in cells:
        note, _ = mpc_codes.usual_notes(cells["note2"] or " ")
        technique, record.bending, record.caveat = mpc_codes.method(note, record.station)
        record.technique = technique if record.technique == "unknown" else record.technique
        record.mag = record.mag or None  # astroquery writes 0 for none
    if (mark := cells.get("withdrawn", "").lower()) in YES:
        record.caveat = "withdrawn"
    elif mark not in NO and mark not in tables.MISSING:
        raise ValueError(f"{cells['withdrawn']!r} does not say whether the row is withdrawn")


def _right_ascension(cells: Cells) -> str:
    return joined(cells, "ra", "ra_h", "ra_m", "ra_s")


def _declination(cells: Cells) -> str:
    if cells.get("dec_d") == "0" and "dec_sign" not in cells:
        raise ValueError(
            "the degrees of declination are 0, and a spreadsheet drops the sign of -0: "
            "write +0 or -0 as text, or add a column dec_sign"
        )
    if (sign := SIGNS.get(cells.get("dec_sign", "").lower())) is None:
        raise ValueError(f"the sign of the declination is {cells['dec_sign']!r}, not + or -")
    return sign + joined(cells, "dec", "dec_d", "dec_m", "dec_s")


def _hours(ra: str) -> angles.Unit:
    """The unit of an RA when nothing names one: hours, by custom, if it is sexagesimal."""
    angle = angles.parse(ra, "right ascension")
    if angle.parts == 1 and angle.unit is None:
        raise AmbiguousError(
            f"the right ascensions, such as {ra!r}, may be in hours or degrees. "
            "Give --ra-unit hours or --ra-unit deg"
        )
    return "hours"


def _carry_to_icrs(records: abc.Iterable[Record], account: Account) -> None:
    by_frame = defaultdict(list)
    for record in records:
        if record.written_frame:
            by_frame[record.written_frame].append(record)
    for frame, group in by_frame.items():
        if frame in ("mean", "apparent") and min(r.mjd for r in group) < FK5_BEGINS_MJD:
            account.warn(
                f"Places from before 1984 were read as {frame} by today's conventions. If they "
                f"were reduced at the time, give --frame FK4-{frame}, which differs by about 0.5″."
            )
        tt = to_tt(*zip(*((r.mjd, r.seconds, r.time_scale) for r in group), strict=True))
        written = np.array([(record.ra_deg, record.dec_deg) for record in group])
        ra, dec = frames.to_icrs(frame, written[:, 0], written[:, 1], tt_days(tt))
        for record, ra_deg, dec_deg in zip(group, ra.tolist(), dec.tolist(), strict=True):
            record.ra_deg, record.dec_deg = ra_deg, dec_deg
