"""A curator's own table of plates. Each heading is understood, or else kept, or else refused."""

import difflib
import re
from collections import defaultdict
from typing import NamedTuple, NoReturn
from unicodedata import normalize

from archive.base.errors import FrametieError
from archive.formats import plate_columns as ours
from archive.formats import tables
from archive.formats.logbooks import converting, names
from archive.formats.logbooks.converting import ANGLES, TIMES, UNITS, Convert
from archive.formats.logbooks.mapping import PlateMapping
from archive.formats.logbooks.names import UNSAID, Guess
from archive.formats.logbooks.rows import Logbook, SheetRow
from archive.formats.tables import Table, loose
from archive.formats.vocabulary import clocks, frames, keywords, notes
from archive.formats.vocabulary.account import Account
from archive.formats.vocabulary.doubts import ignoring, in_words, naming
from archive.formats.vocabulary.headings import Heading, heading_of
from archive.formats.vocabulary.measures import take_units_row
from archive.formats.vocabulary.words import Kind

MEASURED = ("star", "x_mm", "y_mm", "x_px", "y_px", "dependence")
# If one of these is misspelt, a time or a place would come out wrong, so the table is refused.
VITAL = ("exposure", "station", "frame", *ours.OF_CENTRE, *ours.OF_LOGBOOK, *ours.OF_IMAGE[:-1])
# What is done in spite of a note on each topic.
OUTCOMES: dict[notes.Topic, str] = {
    "frame": "its centres are taken as J2000. If they are not, give their frame, as in "
    "--value frame=B1950",
    "clock": "its times are taken as Greenwich's. If they are not, give their clock, as in "
    "--value clock=UT+3",
    "correction": "its times are taken as they stand. To correct them, give "
    "--value clock_correction_s=SECONDS",
    "instant": "its times are taken as the middle. If they are not, give --column start=HEADING",
    "time": "its dates are taken as Gregorian, and its times as those at the telescope",
}
SUMMER = re.compile(r"dst|summer.?(time)?|daylight.?(savings?)?.?(time)?", re.I)
HEIGHTS = {"width_deg": "height_deg", "width_mm": "height_mm"}


class Use(NamedTuple):
    headings: tuple[Heading, ...]  # several are parts of one value, such as year, month and day
    unit: str | None = None


def is_header(mapping: PlateMapping, columns: list[str]) -> bool:
    """It names the plate, and one more thing."""
    if len(columns) < 2:
        return False
    written = set(map(loose, columns))
    keys = {key for key, some in mapping.columns.items() if written & set(map(loose, some))}
    keys |= {ours.key_of(column) or names.KEY_NAMED.get(loose(column)) or "" for column in columns}
    guesses = (names.guess(column, None, False) for column in columns)
    return "plate" in keys and (len(keys - {""}) > 1 or sum(map(bool, guesses)) > 1)


def read(table: Table, mapping: PlateMapping) -> Logbook:
    take_units_row(table)
    layout = _Layout(table, mapping)
    return Logbook(tables.parse_rows(table, layout.row), layout.account, layout.defaults)


class _Layout:
    def __init__(self, table: Table, mapping: PlateMapping) -> None:
        self.table, self.mapping, self.account = table, mapping, Account()
        self.uses: dict[str, Use] = {}
        ignored = [self._column(name) for name in mapping.ignore]
        self.free = [column for column in table.columns if column not in ignored]

        for key, written in mapping.columns.items():
            self._take(key, *(heading_of(self._column(name), table) for name in written))
        keys = {*mapping.columns, *map(ours.key_of, self.free)}
        self.has_images = bool(keys & {*MEASURED}) or keys >= {"body", "ra", "centre_ra"}
        self._take_parts()
        self._take_our_own()
        self._take_guesses()
        self._refuse_misspellings()
        self._refuse_unclear_shifts()

        self.defaults = self._clock_and_frames()
        self.converters = {key: self._converter(key, use) for key, use in self.uses.items()}
        for key, use in self.uses.items():
            for heading in use.headings:
                self.account.use(heading.column, key, use.unit if key in UNITS else None)
        self.account.leave_the_rest(table.columns)
        notes.after_last_row(table, self._heed_notes)

    def row(self, line: int, written: dict[str, str]) -> SheetRow:
        cells = {}
        for key, use in self.uses.items():
            parts = [part for heading in use.headings if (part := written.get(heading.column))]
            if not parts:
                continue
            cell = normalize("NFC", parts[0] if len(parts) == 1 else _joined(parts))
            if key in HEIGHTS and len(sides := converting.sides(cell)) == 2:
                cell, cells[HEIGHTS[key]] = sides[0], self.converters[key](sides[1])
            if cell := self.converters[key](cell):
                cells[key] = cell
        stated = self.defaults.get("clock")
        if stated and "clock" in cells and clocks.clock_name(cells["clock"]) != stated:
            raise ValueError(f"the clock is {cells['clock']}, but {self.account.clock}")
        kept = self.account.unused_columns + self._without_spare_times(cells)
        return SheetRow(line, cells, {name: written[name] for name in kept if written.get(name)})

    def _without_spare_times(self, cells: dict[str, str]) -> list[str]:
        """A logbook may give a middle beside the ends. Returns the columns that are not needed."""
        given = [key for key in TIMES[1:] if key in cells]
        columns = {key: self.uses[key].headings[0].column for key in given}
        if "middle" not in given or all(map(ours.key_of, columns.values())):
            return []
        spare = ["middle"] if len(given) == 3 else [key for key in given if key != "middle"]
        return [columns[key] for key in spare if cells.pop(key)]

    def _refuse(self, cause: str) -> NoReturn:
        raise FrametieError(f"{self.table.name}: {cause}.")

    def _column(self, name: str) -> str:
        columns = self.table.columns
        found = [name] if name in columns else [c for c in columns if loose(c) == loose(name)]
        if len(found) != 1:
            self._refuse(f"there is no column {name!r}; its columns are {', '.join(columns)}")
        return found[0]

    def _take(self, key: str, *headings: Heading, unit: str | None = None) -> None:
        column = headings[0].column
        if key in UNITS and not unit:  # of a column that the mapping names, or that has our name
            named = (
                next(iter(headings[0].meanings("unit")), None) if "/" not in UNITS[key] else None
            )
            unit = self.table.units.get(column) or named
        self.uses[key] = Use(headings, self.mapping.units.get(key, unit))
        self.free = [c for c in self.free if c not in {heading.column for heading in headings}]

    def _take_parts(self) -> None:
        headings = [heading_of(column, self.table) for column in self.free]
        found = {names.part_of(heading): heading for heading in reversed(headings)}
        for key, parts in names.PARTS.items():
            needed = parts if key == "date" else [p for p in parts if p != "sign"][:2]
            is_free = key not in self.uses and key not in map(ours.key_of, self.free)
            if is_free and found.keys() >= {*needed} and (key == "date" or not self.has_images):
                self._take(key, *(found[part] for part in parts if part in found))

    def _take_our_own(self) -> None:
        for column in self.free:
            key = ours.key_of(column)
            if not key or key in self.mapping.columns:
                continue
            if key in ours.OF_IMAGE[:-1] and not self.has_images:
                continue  # a logbook's "body" is what the observer aimed at, and "ra" its centre
            if key in self.uses:
                raise FrametieError(f"{self.table.name} has two columns for {key}; remove one.")
            declared = self.table.units.get(column, "")
            is_apart = bool(declared) and declared not in column
            self._take(
                key, heading_of(column, self.table), unit=declared if is_apart else UNITS.get(key)
            )

    def _take_guesses(self) -> None:
        sure, doubted = defaultdict(list), []
        for column in self.free:
            if (found := names.guess(column, self.table, self.has_images)) is None:
                continue
            settled = ("local", "sidereal") if self._has("clock") else ()
            doubts = [w for w in found.doubts if w.kind not in settled and ".mm" not in w.written]
            if not doubts:
                sure[found.key].append(found)
            elif all(word.kind not in ("unknown", "other") for word in doubts):
                doubted.append(found._replace(doubts=tuple(doubts)))
        for key, guesses in sure.items():
            best = min(guesses, key=lambda each: (_is_day_count(each.heading), each.heading.rank))
            unit = self.mapping.units.get(key) or best.unit or _usual_unit(key, best.heading)
            # Where the cells are not needed, those without a unit are kept and not refused.
            is_optional = key in UNITS and key not in (*VITAL, "width_deg", "height_deg")
            if key not in (*self.uses, UNSAID) and (unit or not is_optional):
                self._take(key, best.heading, unit=unit)
        self._settle_the_instant(sure[UNSAID])
        for found in doubted:
            self._refuse_doubt(found)

    def _has(self, key: str) -> bool:
        return key in self.uses or key in self.mapping.values

    def _settle_the_instant(self, unsaid: list[Guess]) -> None:
        """A time that is not said to be the middle is that only of an exposure with no length."""
        if {"start", "middle"} & self.uses.keys():
            return
        (date, *_), _ = self.uses.get("date", Use((heading_of("date"),)))
        time = unsaid[0].heading if unsaid and not _is_day_count(date) else None
        if time is None and (ours.key_of(date.column) or "date" in self.mapping.columns):
            return
        if time is None and ("end" in self.uses or date.quantities[:1] == ["year"]):
            return
        column = (time or date).column
        if self._has("duration_s") or "end" in self.uses:
            self._refuse(
                f"{column!r} may be the start of an exposure or its middle: give "
                f"{naming('start', column)} or {naming('middle', column)}"
            )
        if time:
            self._take("middle", time)
        self.account.warn(f"{column!r} is taken for the middle of each exposure.")

    def _refuse_doubt(self, found: Guess) -> None:
        """Unless another column gives the same thing beyond doubt."""
        is_time = found.key in (UNSAID, *TIMES[1:])
        if found.key in self.uses or (is_time and {"start", "middle"} & self.uses.keys()):
            return
        column, key = found.heading.column, "middle" if found.key == UNSAID else found.key
        advice = naming(key, column)
        if found.doubts[0].kind in ("local", "sidereal"):
            advice = "the clock, as in --value clock=UT+3 or --value clock=LMST"
        elif found.doubts[0].kind == "open":
            advice += " and --value frame=FRAME"
        self._refuse(
            f"{in_words(found.heading, found.doubts[0])}. To use the column, give {advice}; "
            f"to keep it as text, {ignoring(column)}"
        )

    def _refuse_misspellings(self) -> None:
        """A misspelt column must never pass for an empty one."""
        possible = [key for key in ours.COLUMNS if self.has_images or key not in ours.OF_IMAGE]
        absent = [key for key in possible if not self._has(key)]
        for column in self.free:
            close = [key for key in absent if key.startswith(loose(column) + "_")]
            close += difflib.get_close_matches(column.lower(), absent, cutoff=0.8)
            if heading_of(column).quantities == ["epoch"] and not self._has("frame"):
                close.insert(0, "frame")  # old logbooks call the equinox so
            if not close:
                continue
            doubt = f"{column!r} is not a known column. If it is {close[0]}, give "
            doubt += naming(close[0], column)
            if close[0] in VITAL:
                self._refuse(f"{doubt}; to keep it as text, {ignoring(column)}")
            self.account.warn(f"{doubt}; it is kept as text.")

    def _refuse_unclear_shifts(self) -> None:
        """A clock's error is the opposite of its correction, but not in every logbook."""
        if "clock_correction_s" in self.uses and "clock_correction_s" not in self.mapping.columns:
            column = self.uses["clock_correction_s"].headings[0].column
            if "corr" not in column.lower():
                self._refuse(
                    f"{column!r} does not say whether it is to be added to the times. If it is, "
                    f"give {naming('clock_correction_s', column)}; to keep it as text, "
                    f"{ignoring(column)}"
                )
        for column in filter(SUMMER.fullmatch, self.free):
            self._refuse(
                f"{column!r} may move some times by an hour. Give each row's zone in a column "
                f"`clock`, as in UT+2; and to keep this one as text, {ignoring(column)}"
            )

    def _clock_and_frames(self) -> dict[str, str]:
        """What the headings, or else the file's keywords, say of every row."""

        def said(kind: Kind, *keys: str) -> list[str]:
            headings = [h for key in keys if key in self.uses for h in self.uses[key].headings]
            return list(dict.fromkeys(m for h in headings for m in h.meanings(kind)))

        defaults = {}
        try:
            if len(named := said("clock", *TIMES)) > 1:
                raise ValueError(f"its headings name two clocks, {named[0]} and {named[1]}")
            stated = (named[0], "a heading") if named else keywords.clock_keyword(self.table)
            if stated and "clock" not in self.mapping.values:
                defaults["clock"], self.account.clock = stated[0], f"{stated[1]} says {stated[0]}"
            if said("day", *TIMES):
                defaults["day"] = "evening"
            if shifted := keywords.shifted_times(self.table):
                raise ValueError(
                    f"by {shifted}, its times are not those of a clock at the telescope"
                )
            for key, places in (("frame", ANGLES[:2]), ("centre_frame", ANGLES[2:])):
                if (named := said("frame", *places)) and key not in self.mapping.values:
                    defaults[key] = frames.frame_of(named)
            if not self._has("frame") and (stated := keywords.frame_keywords(self.table)):
                defaults.setdefault("frame", stated[0])
        except ValueError as cause:
            self._refuse(str(cause))
        self.account.frame = defaults.get("centre_frame", defaults.get("frame"))
        return defaults

    def _heed_notes(self) -> None:
        """Warn of titles and comments that would change a time or a place."""
        used = [heading.column for use in self.uses.values() for heading in use.headings]
        prose = notes.notes_on(self.table, used)
        clock = self.mapping.values.get("clock") or self.defaults.get("clock", "UT")
        is_local = "clock" in self.uses or clock not in clocks.AT_GREENWICH
        is_settled = {
            "frame": self.account.frame or self._has("frame") or self._has("centre_frame"),
            "clock": self._has("day") or is_local,
            "correction": self._has("clock_correction_s"),
            "instant": "start" in self.uses or "end" in self.uses,
        }
        for topic, outcome in OUTCOMES.items():
            if not is_settled.get(topic) and (hint := notes.first_hint(topic, prose)):
                self.account.warn(f"the file speaks of {hint!r}, but {outcome}.")
        self.account.close(self.table)

    def _converter(self, key: str, use: Use) -> Convert:
        if len(use.headings) > 1 and key not in self.mapping.units:
            return str
        try:
            return converting.converter(key, use.headings[0], use.unit)
        except ValueError as cause:
            self._refuse(f"column {use.headings[0].column!r}: {cause}")


def _joined(parts: list[str]) -> str:
    """A sign may have a column of its own, and a column of floats turns 5 into 5.0."""
    whole = [re.sub(r"\.0$", "", part) for part in parts[:-1]]
    return re.sub(r"^([+−-]) ", r"\1", " ".join([*whole, parts[-1]]))


def _is_day_count(heading: Heading) -> bool:
    return bool({"jd", "mjd"} & set(heading.quantities))


def _usual_unit(key: str, heading: Heading) -> str | None:
    """Where custom leaves no doubt."""
    return UNITS[key] if key == "scale_arcsec_mm" or loose(heading.column) == "exptime" else None
