"""Which observations: the one query model of specs, the command line and the Python API."""

import datetime
import json
import re
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from archive.base.designations import canonical
from archive.base.limits import DEEPEST_SELECTION
from archive.base.record import Kind, Technique
from archive.base.settings import Chosen, Many, Settings

PERIOD = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?)?)?")
LABEL = re.compile(r"\w[\w./+-]{0,79}")


def _body(value: Any) -> str:
    return canonical(str(value))


def _each_body_once(table: Any) -> Any:
    """Two spellings of one body would leave only the later one's value."""
    spelt: dict[str, Any] = {}
    for key in table if isinstance(table, dict) else ():
        if (first := spelt.setdefault(_body(key), key)) != key:
            raise ValueError(f"{first} and {key} are the same body")
    return table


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


def label(value: Any) -> str:
    """The one spelling of a flag, or of a dataset's name."""
    if not LABEL.fullmatch(text := str(value).strip().lower()):
        raise ValueError(f"{value!r} is not a name of up to 80 letters, digits and _ . / + -")
    return text


def archive_name(written: str) -> str:
    """The one spelling of the name of an archive of plates."""
    if "/" in written or not LABEL.fullmatch(name := "-".join(written.lower().split())):
        raise ValueError(f"the archive {written!r} is not a name of letters, digits and _ . + -")
    return name


def _plates(value: Any) -> str:
    archive, slash, number = str(value).partition("/")
    return archive_name(archive) + slash + " ".join(number.split())


def _dataset(value: Any) -> str:
    name, at, version = str(value).partition("@")
    return label(name) + at + version.strip()


Body = Annotated[str, BeforeValidator(_body)]
T = TypeVar("T")
ByBody = Annotated[dict[Body, T], BeforeValidator(_each_body_once)]
Station = Annotated[str, BeforeValidator(_station)]
Period = Annotated[str, BeforeValidator(_period)]
Label = Annotated[str, BeforeValidator(label)]
DatasetName = Annotated[str, BeforeValidator(_dataset)]
Plates = Annotated[str, BeforeValidator(_plates)]
Id = Annotated[int, Field(ge=1, lt=2**63)]
RaDeg = Annotated[float, Field(ge=0, le=360)]
DecDeg = Annotated[float, Field(ge=-90, le=90)]


class Cone(Settings):
    ra_deg: RaDeg
    dec_deg: DecDeg
    radius_deg: float = Field(gt=0, le=180)


class Box(Settings):
    """Eastwards from the first right ascension to the second, so [350, 10] holds 0h."""

    ra_deg: tuple[RaDeg, RaDeg] = (0, 360)
    dec_deg: tuple[DecDeg, DecDeg] = (-90, 90)

    @model_validator(mode="after")
    def _south_first(self) -> Self:
        if self.dec_deg[0] > self.dec_deg[1]:
            raise ValueError("the southern declination comes first")
        return self


class Selection(Settings):
    """The observations that meet every condition given. A list means any of its items."""

    bodies: Chosen[Body] = ()
    stations: Chosen[Station] = ()
    since: Period | None = Field(None, description="From the start of this year, day or time (TT)")
    until: Period | None = Field(None, description="To the end of this year, day or time (TT)")
    kinds: Chosen[Kind] = ()
    techniques: Chosen[Technique] = ()
    catalogues: Chosen[str] = ()
    consortia: Chosen[str] = ()
    sources: Chosen[int | str] = Field((), description="Loaded files, by id or name")
    plates: Chosen[Plates] = Field((), description="Reduced from these: ARCHIVE or ARCHIVE/NUMBER")
    reductions: Chosen[Label] = Field((), description="Of plates, by name or by version")
    ids: Chosen[Id] = ()
    cone: Cone | None = None
    box: Box | None = None
    brightest_mag: float | None = None
    faintest_mag: float | None = None
    converted: bool | None = Field(None, description="Carried to the ICRS when it was read")
    flags: Chosen[Label] = Field((), description="Given by curators")
    datasets: Chosen[DatasetName] = Field((), description="Saved selections: NAME or NAME@VERSION")
    any_of: Chosen["Selection"] = Field((), description="A union: at least one of these holds")
    exclude: Many["Selection"] = Field((), description="None of these holds")

    @model_validator(mode="after")
    def _brightest_first(self) -> Self:
        bright, faint = self.brightest_mag, self.faintest_mag
        if bright is not None and faint is not None and bright > faint:
            raise ValueError(f"the brightest magnitude, {bright:g}, is fainter than {faint:g}")
        return self

    @model_validator(mode="after")
    def _not_too_deep(self) -> Self:
        if self._depth() > DEEPEST_SELECTION:
            raise ValueError(f"selections are nested more than {DEEPEST_SELECTION} deep")
        return self

    def _depth(self) -> int:
        return 1 + max((each._depth() for each in (*self.any_of, *self.exclude)), default=0)

    def __and__(self, other: "Selection") -> "Selection":
        """The observations that are in both. Adding the same again changes nothing."""
        if not self.given().keys() & other.given().keys():
            return self.replace(**other.given())
        outside = Selection(exclude=(other,))
        if self.replace(**other.given()) == self or outside in self.exclude:
            return self
        return self.replace(exclude=(*self.exclude, outside))

    def given(self) -> dict[str, Any]:
        """What differs from the defaults, as JSON values."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def describe(self) -> str:
        """On one line, as an inline table of TOML."""
        return _inline(self.given())

    def restricts(self) -> bool:
        """False where no condition is given, so that every observation is selected."""
        simple = self.conditions().given().keys() - {"any_of", "exclude"}
        union = self.any_of and all(each.restricts() for each in self.any_of)
        return bool(simple or union or self.exclude)

    def conditions(self) -> "Selection":
        """Without the switches that a Query adds."""
        return Selection(**{name: getattr(self, name) for name in Selection.model_fields})


class Query(Selection):
    """A selection from the whole archive. Simulated observations are in it only on request."""

    simulated: Literal["exclude", "include", "only"] = "exclude"
    all: bool = Field(False, description="Also the replaced, the withdrawn and the duplicates")


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False)
