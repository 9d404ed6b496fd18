"""What a curator says about a table of stars, in a TOML file."""

import re
from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from archive.base.settings import Many, Settings
from archive.catalogues.readers.rows import EPOCHS
from archive.formats.vocabulary import units
from archive.schema.catalogues import CORRELATIONS, ERRORS

BYTES = re.compile(r"([1-9]\d*)(?: ?- ?(\d+))?")

MEASURES = ("pm_ra", "pm_dec", "parallax", *ERRORS)  # the columns that need a unit
COLUMN_KEYS = (
    "id", "ra", "dec", "epoch", "ra_epoch", "dec_epoch", "mag", "radial_velocity",
    *MEASURES, *CORRELATIONS,
)  # fmt: skip


class StarMapping(Settings):
    frame: str
    prefix: str | None = None
    epoch: Annotated[float, Field(ge=EPOCHS[0], le=EPOCHS[1])] | None = None
    epoch_offset: float = 0  # added to the columns of epochs, which may leave out the century
    fixed: bool = False  # columns are ranges of bytes, such as "20-31"
    ra_unit: Literal["hours", "deg", "rad"] | None = None  # hours if sexagesimal, and else deg
    dec_unit: Literal["deg", "rad"] | None = None
    times_cos_dec: Many[Literal["pm_ra", "ra_error", "pm_ra_error"]] | None = None
    columns: dict[str, Many[str]]  # several columns are joined by blanks
    units: dict[str, str] = {}  # noqa: RUF012  (Pydantic copies it)
    aliases: dict[str, Many[str]] = {}  # noqa: RUF012  (by prefix)

    @field_validator("frame")
    @classmethod
    def _in_one_spelling(cls, given: str) -> str:
        return frame_name(given)

    @model_validator(mode="after")
    def _refuse_gaps(self) -> Self:
        for keys, known in ((self.columns, COLUMN_KEYS), (self.units, MEASURES)):
            if unknown := [key for key in keys if key not in known]:
                raise ValueError(f"unknown key {unknown[0]!r}; try {', '.join(known)}")
        if missing := [key for key in ("id", "ra", "dec") if not self.columns.get(key)]:
            raise ValueError(f"[columns] needs {missing[0]}")
        for pair in (("pm_ra", "pm_dec"), ("ra_epoch", "dec_epoch")):
            if (pair[0] in self.columns) != (pair[1] in self.columns):
                raise ValueError(f"[columns] needs both {pair[0]} and {pair[1]}, or neither")
        if self.epoch is None and not {"epoch", "ra_epoch"} & set(self.columns):
            raise ValueError("give the places' epoch, such as epoch = 2000.0, or a column of them")
        if self.epoch is not None and "epoch" in self.columns:
            raise ValueError("the epoch is given both as a value and as a column")
        if self.fixed:
            for column in self.named_columns:
                if not BYTES.fullmatch(column):
                    raise ValueError(f"{column!r} is not a range of bytes, such as '20-31'")
        for key in MEASURES:
            if key in self.units or (self.fixed and key in self.columns):
                self._scale(key)  # a table may yet declare the others
        return self

    @property
    def named_columns(self) -> list[str]:
        groups = (*self.columns.values(), *self.aliases.values())
        return list(dict.fromkeys(column for group in groups for column in group))

    def scales(self) -> dict[str, tuple[float, bool]]:
        """For each measure: the mas or mas/yr in its unit, and whether it still lacks cos δ."""
        return {key: self._scale(key) for key in MEASURES if key in self.columns}

    def _scale(self, key: str) -> tuple[float, bool]:
        for unit in units_of(key):
            with suppress(ValueError):
                is_of_time = unit.startswith("s")
                scale = units.factor(self.units.get(key, ""), unit) * (15_000 if is_of_time else 1)
                if self.times_cos_dec is None:
                    return scale, is_of_time
                return scale, "ra" in key.split("_") and key not in self.times_cos_dec
        is_rate = key.startswith("pm_")
        examples = "mas/yr, arcsec/cy or 0.001 arcsec/yr" if is_rate else "mas or 0.01 arcsec"
        raise ValueError(f"[units] needs a unit for {key}, such as {examples}")


def units_of(key: str) -> tuple[str, ...]:
    """The unit in which a measure is stored; and for one of RA, the same in seconds of time."""
    rate = "/yr" if key.startswith("pm_") else ""
    return (f"mas{rate}", f"s{rate}") if "ra" in key.split("_") else (f"mas{rate}",)


def frame_name(written: str) -> str:
    plain = written.strip()
    if not (plain and plain.isprintable()):
        raise ValueError("the frame needs a name")
    if plain.upper() == "J2000":
        raise ValueError("J2000 names axes, not a system: give FK5 or ICRS")
    if re.fullmatch(r"B?1[89]\d\d(\.0)?", plain, re.I):
        raise ValueError("give FK4 for the equinox B1950; no other old equinox can be read")
    return plain.upper() if plain.upper() in ("ICRS", "FK5", "FK4") else plain
