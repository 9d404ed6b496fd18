"""Which column of our sheet a heading stands for, when it is not spelt as ours."""

from typing import NamedTuple

from archive.formats.containers.table import Table
from archive.formats.tables import loose
from archive.formats.vocabulary import units
from archive.formats.vocabulary.doubts import doubts_of
from archive.formats.vocabulary.headings import Heading, heading_of
from archive.formats.vocabulary.words import Word

# What is peculiar to plates. Times and places are read with the vocabulary of all tables.
NAMES = {
    "archive": "archive collection",
    "plate": "plate plateno platenr platenum platenumber plateid platename negative negativeno",
    "exposure": "exposureno exposurenr exposurenum exposurenumber expno expnum",
    "station": "station stn obscode observatorycode mpccode iaucode mpc stationcode",
    "telescope": "telescope instrument",
    "observer": "observer observers",
    "emulsion": "emulsion",
    "width_deg": "width fieldwidth fov fieldsize fieldofview",
    "height_deg": "height fieldheight",
    "width_mm": "platewidth platesize plateformat",
    "height_mm": "plateheight",
    "scale_arcsec_mm": "scale platescale",
    "limiting_mag": "limitingmag limitingmagnitude limmag maglim maglimit magnitudelimit mlim",
    "duration_s": "duration exp exptime texp exposure exposuretime exposurelength",
    "pressure_hpa": "pressure",
    "note": "notes",
}
KEY_NAMED = {name: key for key, names in NAMES.items() for name in names.split()}
LENGTHS = ("mm", "cm")

# Columns of their own that say how to read the times and the places.
QUALIFIERS = {
    "time_scale": "clock",
    "zone": "clock",
    "clock_correction": "clock_correction_s",
    "frame": "frame",
    "equinox": "frame",
}
# Columns that hold one value between them.
PARTS = {
    "date": ("year", "month", "day"),
    "centre_ra": ("ra_h", "ra_m", "ra_s"),
    "centre_dec": ("sign", "dec_d", "dec_m", "dec_s"),
}
OF_THE_FIELD = ("centre", "center", "field", "pointing", "telescope", "tel", "plate")
UNSAID = "time"  # a time of day that is not said to be the start, the middle or the end


class Guess(NamedTuple):
    key: str
    heading: Heading
    unit: str | None = None
    doubts: tuple[Word, ...] = ()


def guess(column: str, table: Table | None, has_images: bool) -> Guess | None:
    """In a table that has no images, a plain right ascension is that of the centre."""
    heading = heading_of(column, table)
    declared = table.units.get(column) if table else None
    for suffix in ("", *units.NAMES, "cm"):
        if loose(column).endswith(suffix) and (
            key := KEY_NAMED.get(loose(column).removesuffix(suffix))
        ):
            unit = declared or suffix or None
            if key.startswith(("width", "height")) and unit:
                key = key.partition("_")[0] + ("_mm" if unit in LENGTHS else "_deg")
            return Guess(key, heading, unit)
    return _qualifier(heading) or _place(heading, has_images) or _time(heading)


def part_of(heading: Heading) -> str | None:
    """Such as "ra_h" or "month"."""
    named = heading.quantities
    if heading.of("unknown", "other"):
        return None
    if named in (["dec", "sign"], ["sign", "dec"]):
        return "sign"
    is_part = len(named) == 1 and any(named[0] in parts for parts in PARTS.values())
    return named[0] if is_part else None


def _qualifier(heading: Heading) -> Guess | None:
    if len(heading.quantities) != 1 or heading.of("unknown", "other"):
        return None
    key = QUALIFIERS.get(heading.quantities[0])
    return Guess(key, heading, next(iter(heading.meanings("unit")), None)) if key else None


def _place(heading: Heading, has_images: bool) -> Guess | None:
    if heading.quantities not in (["ra"], ["dec"]):
        return None
    doubts = doubts_of(heading, "place")
    others = tuple(word for word in doubts if word.written not in OF_THE_FIELD)
    if len(others) == len(doubts) and has_images:
        return Guess(heading.quantities[0], heading, doubts=others)
    return Guess(f"centre_{heading.quantities[0]}", heading, doubts=others)


def _time(heading: Heading) -> Guess | None:
    instants = heading.meanings("instant")
    named = set(heading.quantities) - ({"duration"} if instants else set())  # "exposure start"
    is_a_date = bool(named & {"date", "jd", "mjd"}) or (not named and bool(heading.of("day")))
    is_a_time = "time" in named or bool(heading.of("clock", "instant", "sidereal", "local"))
    if named - {"date", "time", "jd", "mjd"} or len(instants) > 1 or not (is_a_date or is_a_time):
        return None
    key = instants[0] if instants else "date" if is_a_date else UNSAID
    return Guess(key, heading, doubts=tuple(doubts_of(heading, "time")))
