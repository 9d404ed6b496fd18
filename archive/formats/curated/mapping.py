"""What a curator says about a table, in a mapping file or with options."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from archive.base.designations import canonical
from archive.base.record import Technique
from archive.base.settings import Many, Settings
from archive.formats.mpc.mpc_codes import catalogue_named
from archive.formats.options import ReadOptions
from archive.formats.tables import loose
from archive.formats.vocabulary.angles import Unit
from archive.formats.vocabulary.clocks import Day, clock_name
from archive.formats.vocabulary.dates import Order
from archive.formats.vocabulary.frames import frame_name
from archive.formats.vocabulary.units import unit_name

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
# What a column can hold, by its key.
COLUMN_KEYS = {
    "body": "the body",
    "number": "the body's number",
    "name": "the body's name",
    "provisional": "the body's provisional designation",
    "station": "the station",
    "technique": "the technique",
    "note2": "the MPC's note 2: the technique, or a deletion",
    "withdrawn": "whether the row is withdrawn",
    "catalogue": "the reference catalogue",
    "mag": "the magnitude",
    "band": "the band",
    "time_scale": "the time scale or zone",
    "frame": "the frame",
    "equinox": "the equinox",
    "jd": "the Julian Date",
    "mjd": "the Modified Julian Date",
    "date": "the date",
    "time": "the time of day",
    **{key: f"the {key}" for key in ("year", "month", "day", "hour", "minute", "second")},
    "end": "the end of the exposure",
    "duration": "the length of the exposure",
    "clock_correction": "seconds to add to the time",
    "ra": "the right ascension",
    "ra_h": "the right ascension's first part",
    "ra_m": "its minutes",
    "ra_s": "its seconds",
    "dec": "the declination",
    "dec_sign": "the declination's sign",
    "dec_d": "the declination's degrees",
    "dec_m": "its minutes",
    "dec_s": "its seconds",
    "rms_ra": "the error of RA cos δ",
    "rms_dec": "the error of the declination",
    "rms_corr": "the correlation of the errors",
    "scan_angle": "the position angle of the scan",
    "rms_scan": "the error along the scan",
    "abscissa": "the abscissa on a great circle",
    "ordinate": "the ordinate",
    "pole_lon": "the ecliptic longitude of the circle's pole",
    "pole_lat": "the ecliptic latitude of the circle's pole",
    "pole_ra": "the right ascension of the circle's pole",
    "pole_dec": "the declination of the circle's pole",
}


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
    return catalogue_named(written) or written


# What may be a column, or one value for the whole table; and how each is brought to one spelling.
CONSTANTS: dict[str, Callable[[str], str]] = {
    "body": body_name,
    "station": station_code,
    "time_scale": clock_name,
    "frame": frame_name,
    "technique": technique_name,
    "catalogue": catalogue_name,
    "band": str,
}

Spelt = BeforeValidator(lambda written: "deg" if written == "d" else unit_name(str(written)))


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
    day: Day | None = None
    duration_s: Annotated[float, Field(ge=0, le=6 * 3600)] | None = None  # of each exposure
    ignore: Many[str] = ()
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
    given["columns"] = mapping.columns | given.get("columns", {})
    given["ignore"] = (*mapping.ignore, *given.get("ignore", ()))
    return Mapping.from_mapping(dict(mapping) | given, "options")
