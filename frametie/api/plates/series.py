"""Choosing a series of exposures."""

from collections.abc import Iterable, Mapping
from typing import Any

from archive.plates.exposures import Series

PlateNames = str | Iterable[str]


def series_of(plates: PlateNames, selection: Mapping[str, Any]) -> Series:
    names = [plates] if isinstance(plates, str) else list(plates)
    is_default = isinstance(plates, tuple) and not plates
    named = {} if is_default else {"plates": names}
    return Series.from_mapping({**selection, **named}, "the selection")
