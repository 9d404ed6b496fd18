"""Which observations: the one query model of specs, the command line and the Python API."""

import datetime
import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from archive.designations import canonical
from archive.formats.record import Kind, Technique
from archive.settings import Many, Settings

PERIOD = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?)?)?")


def _body(value: Any) -> str:
    return canonical(str(value))


def _station(value: Any) -> str:
    return f"{value:03d}" if isinstance(value, int) else str(value).strip().upper()


def _period(value: Any) -> str:
    text = value.isoformat() if isinstance(value, datetime.date) else str(value).strip()
    if not PERIOD.fullmatch(text):
        raise ValueError(
            f"{text!r} is not a date like 1961, 1961-03, 1961-03-04 or 1961-03-04T21:30"
        )
    np.datetime64(text)  # raises ValueError for a day that does not exist
    return text


Body = Annotated[str, BeforeValidator(_body)]
Station = Annotated[str, BeforeValidator(_station)]
Period = Annotated[str, BeforeValidator(_period)]


class Selection(Settings):
    """The observations that meet every condition given. A list means any of its items."""

    bodies: Many[Body] = ()
    stations: Many[Station] = ()
    since: Period | None = Field(None, description="From the start of this year, day or time (TT)")
    until: Period | None = Field(None, description="To the end of this year, day or time (TT)")
    kinds: Many[Kind] = ()
    techniques: Many[Technique] = ()
    catalogues: Many[str] = ()
    consortia: Many[str] = ()
    sources: Many[int | str] = Field((), description="Loaded files, by id or name")
    any_of: Many["Selection"] = Field((), description="A union: at least one of these holds")
    exclude: Many["Selection"] = Field((), description="None of these holds")


class Query(Selection):
    """A selection from the whole archive. Simulated observations are in it only on request."""

    simulated: Literal["exclude", "include", "only"] = "exclude"
