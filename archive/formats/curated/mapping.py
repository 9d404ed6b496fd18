"""What a curator says about a table, in a mapping file or with options."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, field_validator

from archive.base.designations import canonical
from archive.base.record import Technique
from archive.base.settings import Settings
from archive.formats.mpc.mpc_codes import CATALOGUES
from archive.formats.options import ReadOptions
from archive.formats.tables import loose
from archive.formats.vocabulary.angles import Unit
from archive.formats.vocabulary.dates import Order, scale_name
from archive.formats.vocabulary.frames import frame_name

UNITS = {
    "hours": ("h", "hr", "hrs", "hour", "hours", "hourangle", "hms"),
    "deg": ("d", "deg", "degree", "degrees", "dms"),
    "rad": ("rad", "radian", "radians"),
    "arcsec": ("arcsec", "as"),
    "mas": ("mas",),
}
TECHNIQUES: dict[Technique, tuple[str, ...]] = {
    "photographic": ("pho", "photo", "plate", "pg"),
    "ccd": (),
    "cmos": ("cmo",),
    "video": ("vid",),
    "transit_circle": ("mer", "meridian", "meridiancircle"),
    "micrometer": ("mic",),
    "encoder": ("enc",),
    "occultation": ("occ",),
    "normal_place": ("nor",),
    "unknown": ("unk",),
}
CATALOGUE_NAMES = {loose(name): name for name in CATALOGUES.values()}
COLUMN_KEYS = (
    "body", "station", "technique", "catalogue", "mag", "band", "time_scale", "frame",
    "jd", "mjd", "date", "time", "year", "month", "day", "hour", "minute", "second",
    "ra", "ra_h", "ra_m", "ra_s", "dec", "dec_sign", "dec_d", "dec_m", "dec_s",
    "rms_ra", "rms_dec", "rms_corr", "scan_angle", "rms_scan",
    "abscissa", "ordinate", "pole_lon", "pole_lat", "pole_ra", "pole_dec",
)  # fmt: skip


def unit_name(written: str) -> str:
    """The key of UNITS that is meant, or else the text."""
    plain = {"°": "deg", '"': "arcsec", "″": "arcsec"}.get(written, loose(written))
    return next((name for name, spellings in UNITS.items() if plain in spellings), written)


def body_name(written: str) -> str:
    return canonical(re.sub(r"^(\d+)\.0$", r"\1", written))  # a column of floats


def station_code(written: str) -> str:
    """A spreadsheet turns 089 into 89."""
    digits = re.fullmatch(r"(\d{1,3})(\.0)?", written, re.A)
    return digits[1].zfill(3) if digits else written.upper()


def technique_name(written: str) -> Technique:
    for name, spellings in TECHNIQUES.items():
        if loose(written) in (loose(name), *spellings):
            return name
    raise ValueError(f"the technique {written!r} is not one of {', '.join(TECHNIQUES)}")


def catalogue_name(written: str) -> str:
    return CATALOGUE_NAMES.get(loose(written), written)


# What may be a column, or one value for the whole table; and how each is brought to one spelling.
CONSTANTS: dict[str, Callable[[str], str]] = {
    "body": body_name,
    "station": station_code,
    "time_scale": scale_name,
    "frame": frame_name,
    "technique": technique_name,
    "catalogue": catalogue_name,
    "band": str,
}

Spelt = BeforeValidator(lambda written: unit_name(str(written)))


class Mapping(Settings):
    body: str | None = None
    station: str | None = None
    time_scale: str | None = None
    frame: str | None = None
    technique: str | None = None
    catalogue: str | None = None
    band: str | None = None
    date_order: Order | None = None
    ra_unit: Annotated[Unit, Spelt] | None = None
    rms_unit: Annotated[Literal["arcsec", "mas"], Spelt] | None = None
    columns: dict[str, str] = {}  # noqa: RUF012  (Pydantic copies it)

    @field_validator(*CONSTANTS, mode="before")
    @classmethod
    def _in_one_spelling(cls, given: Any, info: Any) -> Any:
        return None if given is None else CONSTANTS[info.field_name](str(given).strip())

    @field_validator("columns")
    @classmethod
    def _refuse_unknown_columns(cls, given: dict[str, str]) -> dict[str, str]:
        if unknown := [key for key in given if key not in COLUMN_KEYS]:
            raise ValueError(f"unknown key {unknown[0]!r}; try {', '.join(COLUMN_KEYS)}")
        return given


def mapping_of(options: ReadOptions) -> Mapping:
    """The mapping file, if there is one, with the options in place of its values."""
    mapping = Mapping.from_toml(options.mapping) if options.mapping else Mapping()
    told = {key: value for key, value in vars(options).items() if key in Mapping.model_fields}
    given = {key: value for key, value in told.items() if value is not None}
    return Mapping.from_mapping(dict(mapping) | given, "options")
