"""What a curator says about a table of plates, in a mapping file or with options."""

import difflib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from archive.base import text
from archive.base.errors import FrametieError
from archive.base.selection import archive_name
from archive.base.settings import Many, Settings, parse_toml
from archive.formats.plate_columns import COLUMNS, OF_EXPOSURE, OF_PLATE
from archive.formats.vocabulary.dates import Order

CONSTANTS = ("archive", *OF_PLATE, *OF_EXPOSURE)


class PlateMapping(Settings):
    values: dict[str, str] = Field(default_factory=dict)  # for the cells that are blank or absent
    archives: dict[str, dict[str, str]] = Field(default_factory=dict)  # the same, for one archive
    columns: dict[str, Many[str]] = Field(default_factory=dict)  # several headings are joined
    units: dict[str, str] = Field(default_factory=dict)
    ignore: Many[str] = ()  # headings that are kept as text, whatever they seem to mean
    date_order: Order | None = None

    @field_validator("values", mode="before")
    @classmethod
    def _as_cells(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise ValueError("must be a table of keys and values")
        _refuse_unknown(given, CONSTANTS)
        if nested := [key for key, value in given.items() if isinstance(value, list | Mapping)]:
            raise ValueError(f"{nested[0]} must be one value")
        return {key: str(value).strip() for key, value in given.items()}

    @field_validator("archives", mode="before")
    @classmethod
    def _by_archive(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise ValueError("must be a table for each archive")
        return {archive_name(str(name)): cls._as_cells(each) for name, each in given.items()}

    @field_validator("columns", "units")
    @classmethod
    def _of_our_columns(cls, given: dict[str, Any]) -> dict[str, Any]:
        _refuse_unknown(given, COLUMNS)
        return given

    def values_for(self, archive: str) -> dict[str, str]:
        return self.values | self.archives.get(archive, {})


def plate_mapping(given: str | Path | Mapping[str, Any] | None, **options: Any) -> PlateMapping:
    """A TOML file or a dict, whose plain keys are `values`. The options add to its tables."""
    origin, written = "the mapping", ""
    if isinstance(given, str | Path):
        origin, written = str(given), text.read_settings(Path(given))
        given = parse_toml(written, origin)
    tables = PlateMapping.model_fields.keys() - {"values"}
    settings = {key: value for key, value in (given or {}).items() if key in tables}
    values = {key: value for key, value in (given or {}).items() if key not in tables}
    try:
        _refuse_unknown(values, (*CONSTANTS, *tables))
    except ValueError as cause:
        raise FrametieError(f"{origin}: {cause}") from None
    mapping = PlateMapping.from_mapping(settings | {"values": values}, origin, written)

    merged = dict(mapping)
    for key, option in options.items():
        if option:
            merged[key] = merged[key] | dict(option) if isinstance(option, Mapping) else option
    merged["ignore"] = tuple(dict.fromkeys([*mapping.ignore, *(options.get("ignore") or ())]))
    return PlateMapping.from_mapping(merged, "the options")


def _refuse_unknown(keys: Iterable[str], known: tuple[str, ...]) -> None:
    for key in (key for key in keys if key not in known):
        close = [each for each in known if each.startswith(f"{key}_")]
        close += difflib.get_close_matches(str(key), known, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"try {', '.join(known)}"
        raise ValueError(f"unknown key {key!r}; {hint}")
