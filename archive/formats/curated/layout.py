"""How a curator's table is to be read, worked out from its headings and its first rows."""

import re
from collections import abc
from dataclasses import dataclass

from archive.formats.curated import contradictions
from archive.formats.curated.body_columns import body_columns
from archive.formats.curated.columns import Survey, key_of, named_columns
from archive.formats.curated.leftovers import check_leftovers
from archive.formats.curated.mapping import COLUMN_KEYS, Mapping
from archive.formats.curated.place_columns import PARTS, Placing, placing_of
from archive.formats.curated.time_columns import Timing, timing_of
from archive.formats.curated.unpacking import axes_of
from archive.formats.vocabulary import doubts, keywords, units
from archive.formats.vocabulary.headings import Heading, heading_of

ERRORS = ("rms_ra", "rms_dec", "rms_scan")
OTHERS = ("station", "technique", "note2", "withdrawn", "catalogue", "mag", "band", "rms_corr")
MARKED = re.compile("[d°º˚]")  # an RA that marks its own degrees
MPC_CODE = re.compile("mpc|iau|code|stn", re.I)
ADES_ERRORS = ("rmsRA", "rmsDec")  # which that standard gives in arcseconds


@dataclass(frozen=True)
class Layout:
    columns: dict[str, str]  # from the keys of COLUMN_KEYS to the table's own names
    bodies: list[str]  # the columns that name the body, the most trusted first
    timing: Timing
    placing: Placing
    error_units: dict[str, str]  # by key, where they are known


def is_header(columns: list[str], mapping: Mapping) -> bool:
    """Loose on purpose: with an RA and a Dec, the reader can say what else is lacking."""
    named = named_columns(columns, mapping).keys()
    found = {
        key_of(heading_of(column)) for column in columns if column[:40].strip("+-.:0123456789 ")
    }
    found |= named
    has_place = all(found & {axis, *parts} for axis, parts in PARTS.items())
    return has_place or any(map(axes_of, columns)) or "abscissa" in found or len(named) >= 3


def layout_of(survey: Survey, longitudes_deg: abc.Mapping[str, float]) -> Layout:
    """Raises FrametieError where the whole table is in doubt, with the option that settles it."""
    mapping = survey.mapping
    timing, placing, bodies = timing_of(survey), placing_of(survey), body_columns(survey)
    others = {key: heading for key in (*OTHERS, *ERRORS) if (heading := survey.plain(key))}
    if "station" not in others and mapping.station is None:
        raise survey.lacking("no column for the station; give --station, or --column station=NAME")
    _refuse_own_site_numbers(survey, others.get("station"))
    contradictions.compare_day_counts(survey, timing)
    contradictions.compare_places(survey, placing)
    contradictions.compare_longitudes(survey, longitudes_deg)
    used = timing.columns | placing.columns | others
    error_units = {key: unit for key in ERRORS if (unit := _error_unit(mapping, used.get(key)))}

    all_used = used | {f"body {place}": heading for place, heading in enumerate(bodies)}
    clock, frame = mapping.time_scale or timing.clock, mapping.frame or placing.frame
    check_leftovers(survey, all_used, clock, frame)
    layout = Layout(
        {key: heading.column for key, heading in used.items()},
        [heading.column for heading in bodies],
        timing,
        placing,
        error_units,
    )
    _account_for(survey, layout)
    return layout


def _refuse_own_site_numbers(survey: Survey, station: Heading | None) -> None:
    """A spreadsheet turns the code 002 into 2, but a paper also numbers its sites 1, 2, 3."""
    if not station or survey.is_named(station) or MPC_CODE.search(station.column):
        return
    if (codes := survey.values(station)) and all(len(code) == 1 for code in codes):
        raise survey.doubt(
            f"{station.column!r} has {codes[0]}, which may be the table's own number for a site. "
            f"If it is the MPC's code {codes[0]:0>3}, say "
            f"{doubts.naming('station', station.column)}; "
            f"if not, say {doubts.ignoring(station.column)} and give --station"
        )


def _error_unit(mapping: Mapping, heading: Heading | None) -> str | None:
    if heading is None:
        return None
    stated = [unit for unit in heading.meanings("unit") if unit not in ("d", "hours")]
    if not stated and heading.column in ADES_ERRORS:
        stated = ["arcsec"]
    is_of_time = stated == ["s"] and key_of(heading) == "rms_ra" and not heading.says("cosine")
    is_known = is_of_time or (len(stated) == 1 and stated[0] in units.DEGREES_IN)
    return mapping.rms_unit or (stated[0] if is_known else None)


def _account_for(survey: Survey, layout: Layout) -> None:
    known: dict[str, str] = {"dec": "deg", "ra": "hours"}
    if (ra := layout.columns.get("ra")) and survey.mostly(survey.headings[ra], MARKED.search):
        known["ra"] = "deg"
    known |= layout.placing.units | layout.error_units
    known |= {"ra_h": known["ra"], "duration": layout.timing.duration_unit or ""}
    for key, column in layout.columns.items():
        survey.account.use(column, COLUMN_KEYS[key], known.get(key))
    for place, column in enumerate(layout.bodies):
        survey.account.use(column, "the body again, which must agree" if place else "the body")
    survey.account.leave_the_rest(survey.table.columns)
    survey.account.unused_keywords = keywords.unused_keywords(survey.table)
