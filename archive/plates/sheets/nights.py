"""Two habits of logbooks: a night under both its dates, and hours that run on past midnight."""

import re
from datetime import timedelta

from archive.base.units import DAY_S
from archive.formats.fields import MJD_ZERO
from archive.formats.vocabulary import dates

GAP, MONTH, TO = r"(?:[-/.,] ?| )", r"(?:\d\d?|[a-z]+\.?)", r" ?[/–-] ?"
# Each has the first evening's day, what differs on the morning after, and what both share.
YEAR_FIRST = re.compile(
    rf"(?P<year>\d{{4}}){GAP}(?P<month>{MONTH}){GAP}(?P<day>\d\d?) ?[/–] ?"
    rf"(?:(?:(?P<next_year>\d{{4}}){GAP})?(?P<next_month>{MONTH}){GAP})?(?P<next_day>\d\d?)"
    r"(?P<rest>[t ]\d\d?[:h].*)?"
)
DAY_FIRST = re.compile(
    rf"(?P<day>\d\d?)\.?(?:{GAP}?(?P<month>{MONTH})\.?)??{TO}(?P<next_day>\d\d?){GAP}"
    rf"(?P<next_month>{MONTH}){GAP}(?P<next_year>\d{{4}})(?P<rest> \d\d?[:h].*)?"
)
MONTH_FIRST = re.compile(
    rf"(?P<month>[a-z]+\.?) ?(?P<day>\d\d?){TO}(?:(?P<next_month>[a-z]+\.?) ?)?(?P<next_day>\d\d?)"
    rf"{GAP}(?P<next_year>\d{{4}})(?P<rest> \d\d?[:h].*)?"
)
LATE_HOUR = re.compile(r"(?:^|(?<=\d[ tT]))(2[4-9]|3[0-5])(?=\.\d* ?h$|\.\d*h| ?[:h]\d|h$)")


def evening_of(written: str) -> str | None:
    """The first date of a double one such as 1988-09-29/30, with any time after it; or None."""
    text = " ".join(written.lower().split())
    forms = (YEAR_FIRST, DAY_FIRST, MONTH_FIRST)
    if not (match := next(filter(None, (form.fullmatch(text) for form in forms)), None)):
        return None
    part = {key: (value or "").rstrip(".") for key, value in match.groupdict().items()}
    # What the text leaves out of one date is as the day before, or after, has it.
    known, other, step = ("", "next_", 1) if part.get("year") else ("next_", "", -1)
    month = part[known + "month"] or part[other + "month"]
    if not part[known + "month"] and int(part["next_day"]) < int(part["day"]):
        raise ValueError(f"the night {written!r} ends in another month: write 1988-09-30/10-01")
    mjd = dates.calendar(f"{part[known + 'year']} {month} {part[known + 'day']}", "0:00", None).mjd
    beside = MJD_ZERO + timedelta(mjd + step)
    said = [part.get(other + key) or getattr(beside, key) for key in ("year", "month", "day")]
    if dates.calendar(" ".join(map(str, said)), "0:00", None).mjd != mjd + step:
        raise ValueError(f"the two dates of {written!r} are not those of one night")
    return f"{MJD_ZERO + timedelta(min(mjd, mjd + step))} {part['rest'][1:]}".strip()


def read_late(date: str, time: str, order: dates.Order | None) -> dates.Moment:
    """A date and its time, whose seconds may exceed a day: 24:11 is after the next midnight."""
    written = time or date
    if not (late := LATE_HOUR.search(written)):
        return dates.calendar(date, time, order)
    early = f"{written[: late.start()]}{int(late[1]) - 24:02d}{written[late.end() :]}"
    moment = dates.calendar(*((date, early) if time else (early, "")), order)
    return moment._replace(seconds=moment.seconds + DAY_S)
