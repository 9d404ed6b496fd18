"""Which columns give a table's times, on which clock, and for which instant of an exposure."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from archive.base.units import DAY_S
from archive.formats.curated import instants, time_scales
from archive.formats.curated.columns import Form, Survey
from archive.formats.vocabulary import clocks, dates, doubts, frames, keywords
from archive.formats.vocabulary.doubts import doubts_of
from archive.formats.vocabulary.headings import Heading

INSTANTS = ("middle", None, "start", "end")  # the most useful first
WHOLE = re.compile(r"\d+(\.0*)?")
NO_TIME_OF_DAY = re.compile(r"\d+(\.[05]?0*)?")  # of a Julian Date
LETTERS = {
    "year": "yr",
    "month": "min",
    "day": "d",
    "hour": "hours",
    "minute": "min",
    "second": "s",
}
ROWS_COMPARED = 20
AGREE_S = 180  # two columns of one instant may be on different time scales


@dataclass(frozen=True)
class Timing:
    """How the time of a row is to be read."""

    columns: Form  # with "end", "duration", "clock_correction" and "time_scale", if they are used
    finest: str  # the key of the column that has the time of day
    clock: str | None  # of the whole table, where the curator has not said
    day: clocks.Day | None
    instant: str  # start, middle or end
    order: dates.Order | None
    day_origin: str  # what was subtracted from a Julian Date
    in_hours: bool  # whether a time of day may be a bare number
    exposure_s: float | None  # where no column gives it
    duration_unit: str | None


def timing_of(survey: Survey) -> Timing:
    """Choose the best of the ways to read the time, and settle its clock, day and instant."""
    _sort_by_values(survey)
    _find_by_letters(survey)
    if not (forms := list(_forms(survey))):
        raise survey.lacking(
            "no column for the time; name it with --column date=NAME. It must be a calendar date "
            "or a Julian Date, and not a decimal year or a day of the year"
        )
    form = min(forms, key=lambda each: _demerits(survey, each))
    finest = next(key for key in reversed(form) if key not in ("minute", "second"))
    scale_column = time_scales.column_of_clocks(survey, form)
    day = time_scales.kind_of_day(survey, form, finest, scale_column)
    clock = time_scales.clock_of(survey, form, finest, scale_column)
    if "date" in form and finest != "date" and form["date"].clocks and day is None:
        is_local = clocks.is_local(survey.mapping.time_scale or clock or "UT")
        day = "greenwich" if is_local and form["date"].clocks[0] in time_scales.UNIVERSAL else None
    time_scales.refuse_shifted(survey, form, finest)
    _compare_with_others(survey, form, finest)
    _require_a_time_of_day(survey, form, finest)
    instant, more = instants.instant_of(survey, finest, form[finest])
    more |= instants.clock_correction(survey)
    more |= {"time_scale": scale_column} if scale_column else {}
    if day:
        survey.account.clock = f"{survey.account.clock}; the date is the {day} one"
    duration = more.get("duration")
    return Timing(
        form | more,
        finest,
        clock,
        day,
        instant,
        order=_order(survey, form),
        day_origin=form[finest].day_origin,
        in_hours=finest == "hour" or form[finest].meanings("unit") == ["hours"],
        exposure_s=survey.mapping.duration_s,
        duration_unit=instants.duration_unit(survey, duration) if duration else None,
    )


def _sort_by_values(survey: Survey) -> None:
    """A "Time" may hold whole dates, an "Obs time" only the hour, and an "Epoch" an equinox."""
    found = survey.found
    epochs = [each for each in found["epoch"] if not survey.mostly(each, is_like_a_frame)]
    found["epoch"] = [each for each in found["epoch"] if each not in epochs]
    headed = [*found["date"], *epochs, *found["time"]]
    is_time = {
        each: survey.mostly(each, dates.is_time_of_day)
        or (each in found["time"] and not survey.mostly(each, dates.is_date))
        for each in headed
    }
    found["date"] = [each for each in headed if not is_time[each]]
    found["time"] = [each for each in headed if is_time[each]]


def _find_by_letters(survey: Survey) -> None:
    """In "Y, M, D, h, m, s", only their order says which "m" is the month."""
    if any(survey.candidates(key) for key in ("jd", "mjd", "date")):
        return
    headings = [each for each in survey.headings.values() if each.column not in survey.ignored]
    for start in range(len(headings)):
        run: Form = {}
        for (key, unit), heading in zip(LETTERS.items(), headings[start:], strict=False):
            is_letter = heading.meanings("unit") == [unit] and not heading.of("quantity", "unknown")
            if not is_letter and heading not in survey.found[key]:
                break
            run[key] = heading
        for key, heading in run.items() if "day" in run else ():
            if heading not in survey.found[key]:
                survey.found[key].append(heading)


def is_like_a_frame(cell: str) -> bool:
    return bool(frames.EQUINOX.fullmatch(cell.upper())) or not any(map(str.isdigit, cell))


def _forms(survey: Survey) -> Iterator[Form]:
    """Every set of columns that could give the time, with the finest of them last."""
    for key in ("jd", "mjd"):
        yield from ({key: heading} for heading in survey.candidates(key))
    days: list[Form] = [{"date": heading} for heading in survey.candidates("date")]
    parts = [survey.candidates(key)[:3] for key in ("year", "month", "day")]
    days += [dict(zip(("year", "month", "day"), each, strict=True)) for each in product(*parts)]
    rest = {key: found[0] for key in ("minute", "second") if (found := survey.candidates(key))}
    for day in days[:20]:
        yield day
        for time in survey.candidates("time")[:20]:
            is_hours = rest and survey.mostly(time, WHOLE.fullmatch)
            yield day | ({"hour": time} | rest if is_hours else {"time": time})
        yield from (day | {"hour": hour} | rest for hour in survey.candidates("hour")[:3])
    if not days or "time" in survey.named:
        yield from ({"date": time} for time in survey.candidates("time") if survey.is_named(time))


def has_time_of_day(survey: Survey, key: str, heading: Heading) -> bool:
    values = survey.values(heading)
    if key in ("jd", "mjd", "day") or survey.mostly(heading, dates.JULIAN_DATE.fullmatch):
        return not all(map((WHOLE if key == "day" else NO_TIME_OF_DAY).fullmatch, values))
    return key != "date" or any(dates.time_of_day_s(value) for value in values)


def _demerits(survey: Survey, form: Form) -> tuple[object, ...]:
    """The form with the least is used. Among equals, a Julian Date comes before a calendar date."""
    keys = [key for key in form if key in ("jd", "mjd", "date", "day", "time", "hour")]
    times_of_day = sum(has_time_of_day(survey, key, form[key]) for key in keys)
    is_day_count = keys[0] in ("jd", "mjd") or survey.mostly(form[keys[0]], dates.JULIAN_DATE.match)
    is_whole = times_of_day == 1 or (is_day_count and not survey.candidates("time"))
    is_told = survey.mapping.time_scale or keywords.keyword(survey.table, "clock")
    stated = [clock for heading in form.values() for clock in heading.clocks]
    labels = {heading.instant for heading in form.values()} - {None}
    is_doubtful = any(doubts_of(heading, "time") for heading in form.values())
    return (
        -sum(map(survey.is_named, form.values())),  # the curator's choice comes first,
        not is_whole or (is_day_count and len(keys) > 1),  # then a date with one time of day,
        is_doubtful and times_of_day < 2,  # headings that are understood,
        len(keys) if not is_whole else 0,  # the fewest columns,
        INSTANTS.index(form[keys[-1]].instant) + len(labels) / 10,  # the middle of the exposure,
        not stated and not (is_told and len(keys) == 1),  # a clock that is named,
        any(map(clocks.is_local, stated)),  # Greenwich's clock before a local one,
        not form[keys[0]].says("observed") and keys[0] == "date",  # and "Obs. date" before "Date"
    )


def _seconds_of_day(key: str, cell: str) -> float | None:
    if key in ("jd", "mjd"):
        try:
            return dates.day_count(cell, "jd" if key == "jd" else "mjd").seconds
        except ValueError:
            return None
    return dates.time_of_day_s(cell)


def _compare_with_others(survey: Survey, form: Form, finest: str) -> None:
    """A time that is given twice must be the same time."""
    used, within_s = form[finest], float(AGREE_S)
    if finest in ("jd", "mjd") and has_time_of_day(survey, finest, used):  # it may be rounded
        decimals = max(len(cell.partition(".")[2]) for cell in survey.values(used))
        within_s += DAY_S * 0.1**decimals
    for key in ("jd", "mjd", "date", "time"):
        for other in survey.found[key]:
            is_alike = other.instant == used.instant and not doubts_of(other, "time")
            is_local = any(map(clocks.is_local, other.clocks + used.clocks))
            if other in form.values() or not is_alike or not has_time_of_day(survey, key, other):
                continue
            if key in ("jd", "mjd") and has_time_of_day(survey, finest, used):
                continue  # `contradictions` compares their days too
            if is_local or _apart_s(survey, (finest, used), (key, other)) <= within_s:
                continue
            differ = f"{used.column!r} and {other.column!r} give two times of day, which differ"
            is_a_pair = finest == "date" and key == "time" and not _are_unlike(used, other)
            is_at_odds = is_a_pair or (finest in ("jd", "mjd") and bool(other.clocks))
            if not survey.is_named(used) and (
                is_at_odds or not has_time_of_day(survey, finest, used)
            ):
                raise survey.doubt(f"{differ}. Mend one, or say {doubts.ignoring(other.column)}")
            survey.account.warn(f"The columns {differ}; the first was used.")


def _are_unlike(one: Heading, other: Heading) -> bool:
    return bool(one.clocks and other.clocks) and one.clocks != other.clocks


def _require_a_time_of_day(survey: Survey, form: Form, finest: str) -> None:
    """Dates that all fall at midnight may have their times in a column that was not recognised."""
    if finest in ("jd", "mjd") or has_time_of_day(survey, finest, form[finest]):
        return
    for other in survey.headings.values():
        is_left = other not in form.values() and other.column not in survey.ignored
        is_an_angle = bool({"ra", "dec"} & set(other.quantities)) or survey.is_named(other)
        if is_left and not is_an_angle and survey.mostly(other, dates.is_time_of_day):
            raise survey.doubt(
                f"{form[finest].column!r} has no time of day, and {other.column!r} may have it. "
                f"Say {doubts.naming('time', other.column)}, or {doubts.ignoring(other.column)}"
            )


def _apart_s(survey: Survey, *columns: tuple[str, Heading]) -> float:
    """How far apart two columns' times of day are, in the median of the first rows."""
    apart = []
    for row in survey.sample[:ROWS_COMPARED]:
        one, other = (_seconds_of_day(key, row.cells[heading.column]) for key, heading in columns)
        if one is not None and other is not None:
            apart.append(abs(math.remainder(one - other, DAY_S)))
    return sorted(apart)[len(apart) // 2] if apart else 0.0


def _order(survey: Survey, form: Form) -> dates.Order | None:
    """Of day and month: by the curator, by dates that can be read only one way, or by a picture."""
    if "date" not in form:
        return survey.mapping.date_order
    if form["date"].meanings("unit")[:3] == ["yr", "d", "min"]:
        raise survey.doubt(
            f"{form['date'].column!r} has the day between the year and the month, which cannot "
            "be read. Write the dates as YYYY-MM-DD"
        )
    shown = {dates.order_shown(row.cells[form["date"].column]) for row in survey.sample} - {None}
    pictures: dict[tuple[str, ...], dates.Order] = {("d", "min"): "dmy", ("min", "d"): "mdy"}
    pictured = pictures.get(tuple(form["date"].meanings("unit")[:2]))
    return survey.mapping.date_order or (shown.pop() if len(shown) == 1 else pictured)
