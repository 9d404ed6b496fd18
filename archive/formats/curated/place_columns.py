"""Which columns give a table's places, in which units and in which frame."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass

from archive.formats.curated.columns import Form, Survey
from archive.formats.vocabulary import angles, doubts, frames, keywords, notes
from archive.formats.vocabulary.doubts import doubts_of
from archive.formats.vocabulary.headings import USUAL_EQUINOX, Heading, words_of

PARTS = {"ra": ("ra_h", "ra_m", "ra_s"), "dec": ("dec_d", "dec_m", "dec_s")}
AXES = {"ra": "right ascension", "dec": "declination"}
POLES = ({"pole_lon", "pole_lat"}, {"pole_ra", "pole_dec"})
OF_A_CIRCLE = ("abscissa", "ordinate", "pole_lon", "pole_lat", "pole_ra", "pole_dec")
ON_J2000_AXES = (frames.ICRS, "FK5")
ANGLE_UNITS: dict[str, angles.Unit] = {"hours": "hours", "deg": "deg", "d": "deg", "rad": "rad"}
DISTANCE = re.compile(r"\d\d?\.\d*")
WHOLE = re.compile(r"[-+−]?\d+(\.0*)?")


@dataclass(frozen=True)
class Placing:
    """How the place of a row is to be read."""

    columns: Form  # with "frame" and "equinox", if rows have their own
    units: dict[str, angles.Unit]  # by key, where they are known; "ra" and "dec" serve their parts
    frame: str | None  # of the whole table, where the curator has not said


def placing_of(survey: Survey) -> Placing:
    form = _circle(survey)
    if "ordinate" not in form:  # which serves in place of an RA and a Dec
        form |= (ra := _axis(survey, "ra", None))
        form |= _axis(survey, "dec", next(iter(ra.values())))
    harmless = [doubts.GEOCENTRIC] if survey.is_geocentric else []
    for key, heading in form.items():
        survey.settle(key, heading, "place", harmless)
    _refuse_lookalikes(survey, form)
    if "abscissa" not in form and (scan_angle := survey.plain("scan_angle")):
        form["scan_angle"] = scan_angle
    units = _units(survey, form)
    frame, columns = _frame(survey, form)
    return Placing(form | columns, units, frame)


def _refuse_lookalikes(survey: Survey, form: Form) -> None:
    """Headings that are plain in themselves, but not in their company."""
    ra, dec = form.get("ra") or form.get("ra_h"), form.get("dec")
    if ra and ra.says("topocentric") and survey.is_geocentric and not survey.is_named(ra):
        raise survey.doubt(
            f"{ra.column!r} is seen from an observatory, but station 500 is the centre of the "
            "Earth. Give the observatory's code with --station, and --ignore any column of "
            f"stations; or else say {doubts.naming('ra', ra.column)}"
        )
    if not ra or not dec or survey.is_named(dec) or dec.column.lower() != "delta":
        return
    if not {"alpha", "α"} & {word.written for word in ra.words} and all(
        DISTANCE.fullmatch(cell) for cell in survey.values(dec)
    ):
        raise survey.doubt(
            f"beside {ra.column!r}, {dec.column!r} may be the distance from the Earth. If it is "
            f"the declination, say {doubts.naming('dec', dec.column)}"
        )


def _circle(survey: Survey) -> Form:
    form = {key: heading for key in OF_A_CIRCLE if (heading := survey.plain(key))}
    if "abscissa" not in form:
        return {}
    if form.keys() & set().union(*POLES) not in POLES:
        raise survey.lacking(
            "an abscissa, which needs one pole: pole_lon and pole_lat, or pole_ra and pole_dec "
            f"(to leave the column out, say {doubts.ignoring(form['abscissa'].column)})"
        )
    if "ordinate" not in form and not (survey.candidates("ra") or survey.candidates("ra_h")):
        raise survey.lacking(
            "an abscissa but no ordinate. Add one, or an RA and a Dec, from an ephemeris: "
            "an arcminute is near enough"
        )
    return form


def _axis(survey: Survey, axis: str, partner: Heading | None) -> Form:
    """The column of an RA or a Dec, or the columns of its parts. A Dec goes with its RA."""
    first, *rest = PARTS[axis]
    found = [(key, heading) for key in (axis, first) for heading in survey.candidates(key)]
    if not found:
        raise survey.lacking(f"no column for the {AXES[axis]}; name it with --column {axis}=NAME")
    key, heading = min(found, key=lambda each: _demerits(survey, each[1], partner))
    form = {key: heading}
    if key == first or (survey.candidates(rest[0]) and survey.mostly(heading, WHOLE.fullmatch)):
        form = {first: heading}
        for part in rest:
            if parts := survey.candidates(part):
                form[part] = min(parts, key=lambda each: _demerits(survey, each, heading))
    if axis == "dec" and (sign := survey.plain("dec_sign")):
        form["dec_sign"] = sign
    return form


def _demerits(survey: Survey, heading: Heading, partner: Heading | None) -> tuple[object, ...]:
    """An observed place comes first, and then one that need not be converted."""
    frame = None
    with suppress(ValueError):
        frame = frames.frame_of(heading.meanings("frame"))
    is_apart = partner and set(partner.meanings("frame")) != set(heading.meanings("frame"))
    return (
        not survey.is_named(heading),
        sorted((doubt.kind == "other" for doubt in doubts_of(heading, "place")), reverse=True),
        not heading.says("observed"),
        heading.says("final"),  # which then gets a warning, as the rival of the plain column
        bool(is_apart),  # a Dec in another frame than its RA
        survey.mapping.frame not in (None, frame),  # in another frame than the curator's
        0 if frame in ON_J2000_AXES else 2 if frame else 1,  # J2000, then unsaid, then any other
    )


def _units(survey: Survey, form: Form) -> dict[str, angles.Unit]:
    units: dict[str, angles.Unit] = {}
    headings = {}
    for key, heading in form.items():
        axis = key.partition("_")[0] if key in ("ra_h", "dec_d") else key
        if axis not in ("ra", "dec", "scan_angle", *OF_A_CIRCLE):
            continue
        headings[axis] = heading
        stated = {ANGLE_UNITS[unit] for unit in heading.meanings("unit") if unit in ANGLE_UNITS}
        if axis == "ra" and (told := survey.mapping.ra_unit):
            if stated - {told}:
                survey.account.warn(f"{heading.column!r} is read in {told}, as you asked.")
            stated = {told}
        _require_one_unit(survey, axis, heading, stated)
        if stated:
            units[axis] = stated.pop()
    if "ra" in form and "ra" not in units and _shows_degrees(survey, form["ra"]):
        units["ra"] = "deg"
    if units.get("ra") == "rad" and "dec" not in units and _may_be_radians(survey, headings["dec"]):
        units["dec"] = "rad"
    return units


def _require_one_unit(survey: Survey, key: str, heading: Heading, stated: set[angles.Unit]) -> None:
    named = heading.meanings("unit")
    if len(stated) > 1:
        advice = "Give --ra-unit, or correct one" if key == "ra" else "Correct one of them"
        raise survey.doubt(f"{heading.column!r} has the units {' and '.join(named)}. {advice}")
    if named and not stated:
        raise survey.doubt(f"it gives {key} in {named[0]}, and not in deg, hours or rad")
    if key == "dec" and stated == {"hours"}:
        if not survey.is_named(heading):
            raise survey.doubt(
                f"{heading.column!r} is a declination in hours. If it is in degrees, say "
                + doubts.naming("dec", heading.column)
            )
        stated.clear()


def _decimals(survey: Survey, heading: Heading) -> list[angles.Angle]:
    values = []
    for row in survey.sample:
        with suppress(ValueError):
            values.append(angles.parse(row.cells[heading.column], ""))
    return values


def _shows_degrees(survey: Survey, ra: Heading) -> bool:
    """Whether more RAs are above 24 than slips of the pen would explain."""
    values = _decimals(survey, ra)
    return sum(24 < angle.value <= 360 for angle in values) > len(values) / 4


def _may_be_radians(survey: Survey, dec: Heading) -> bool:
    """A Dec that names no unit has that of its RA, if its values allow."""
    return all(a.parts == 1 and abs(a.value) <= math.pi / 2 for a in _decimals(survey, dec))


def _frame(survey: Survey, form: Form) -> tuple[str | None, Form]:
    """The frame of the whole table, and the columns that give each row's."""
    told, account = survey.mapping.frame, survey.account
    try:
        frame, origin = _stated_frame(survey, form)
    except ValueError as cause:
        if not told:
            raise survey.doubt(f"{cause}. Say what the frame is with --frame") from None
        frame, origin = None, ""
    columns = _frame_columns(survey, told or frame)
    if told and frame and told != frame and not {told, frame} <= set(ON_J2000_AXES):
        account.warn(f"The places are read as {told}, as you asked, and not as {frame}, {origin}.")
    if columns:
        names = " and ".join(repr(heading.column) for heading in columns.values())
        account.frame = f"each row's, from {names}"
        return frame if any(each.of("frame") for each in form.values()) else None, columns
    if told or frame:
        account.frame = f"{told}, as you gave it" if told else f"{frame}, {origin}"
        return frame, {}
    prose = notes.notes_on(survey.table, (heading.column for heading in form.values()))
    if hint := notes.first_hint("frame", prose):
        raise survey.doubt(f"a note mentions {hint!r}; say what the frame is with --frame")
    account.frame = "ICRS, it is assumed: nothing in the file names a frame"
    return frames.ICRS, {}


def _stated_frame(survey: Survey, form: Form) -> tuple[str | None, str]:
    """By the headings, or else by the keywords."""
    framed = [heading for heading in form.values() if heading.of("frame")]
    names = [name for heading in framed for name in heading.meanings("frame")]
    if not names:
        return keywords.frame_keywords(survey.table) or (None, "")
    frame = frames.frame_of(names)
    with suppress(ValueError):
        keyed, origin = keywords.frame_keywords(survey.table) or (frame, "")
        if keyed == "FK5" and frame == frames.ICRS and frames.ICRS not in names:
            return keyed, origin  # "J2000" names axes, and the keyword their system
        if keyed != frame and not {keyed, frame} <= set(ON_J2000_AXES):
            survey.account.warn(f"The headings say {frame}, and outrank {keyed}, {origin}.")
    return frame, survey.origin(framed[0])


def names_a_frame(cell: str) -> bool:
    words = words_of(cell)
    return any(w.kind in ("frame", "foreign", "open") or w.meaning == "mean" for w in words)


def _frame_columns(survey: Survey, stated: str | None) -> Form:
    """A "Frame" may be the CCD's, and an "Epoch" the equinox or only the date."""
    columns: Form = {}
    for key in ("frame", "equinox"):
        for heading in survey.candidates(key):
            is_sure = key == "equinox" and not heading.of("unknown", "other")
            if survey.is_named(heading) or is_sure or survey.mostly(heading, _is_a_frame):
                columns.setdefault(key, heading)
    for epoch in survey.found["epoch"] if "equinox" not in columns else ():
        values = survey.values(epoch)
        is_usual = all(USUAL_EQUINOX.fullmatch(v) or v[0].isalpha() for v in values)
        if not values or "equinox" in survey.mapping.columns:
            continue
        if is_usual and not stated and survey.mostly(epoch, names_a_frame):
            return columns | {"equinox": epoch}
        if stated or columns:
            if is_usual and stated and not _all_are(values, stated):
                survey.account.warn(
                    f"{epoch.column!r} may be an equinox, but {stated} outranks it."
                )
        elif any(re.search(r"\.\d[1-9]|\.\d\d+[1-9]", value) for value in values):
            survey.account.warn(f"{epoch.column!r} was taken for a date, and not for the equinox.")
        elif survey.mostly(epoch, names_a_frame):
            raise survey.doubt(
                f"{epoch.column!r} may be the equinox of the places, or only a date. Say "
                f"{doubts.naming('equinox', epoch.column)}, or give --frame"
            )
    return columns


def _is_a_frame(cell: str) -> bool:
    """Not a number that happens to look like a year, nor a file's name that holds one."""
    if cell.replace(".", "").isdigit():
        return bool(USUAL_EQUINOX.fullmatch(cell)) or cell.endswith(".0")
    is_known = all(word.kind != "unknown" for word in words_of(cell))
    return names_a_frame(cell) and (is_known or not any(map(str.isdigit, cell)))


def _all_are(values: list[str], frame: str) -> bool:
    try:
        found = {frames.frame_of([value]) for value in values} | {frame}
    except ValueError:
        return False
    return len(found) == 1 or found <= set(ON_J2000_AXES)
