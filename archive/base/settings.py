"""Settings that users write in TOML: strict models, and errors that name the file and the key."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from archive.base import text
from archive.base.errors import PROBLEMS_SHOWN, FrametieError
from archive.base.limits import (
    DEEPEST_NESTING,
    LARGEST_SETTINGS_BYTES,
    TOO_DEEP,
    check_held,
    check_value,
)

T = TypeVar("T")

# tomllib takes memory as the square of a dotted key's parts.
KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{KEY_PART}){{{DEEPEST_NESTING}}}", re.MULTILINE)
LONGEST_QUOTE = 200

# A list, where one item may stand for the list of it.
Many = Annotated[
    tuple[T, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]


class Settings(BaseModel):
    """Immutable, and with no unknown keys: a misspelt one must never pass for a default."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys_and_unstorable_values(cls, given: Any) -> Any:
        check_value(given, "a value")
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key).lower(), cls.model_fields, n=1)
                hint = (
                    f"did you mean {close[0]!r}?" if close else f"try {', '.join(cls.model_fields)}"
                )
                raise ValueError(f"unknown key {key!r}; {hint}")
        return given

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any], origin: str, written: str = "") -> Self:
        """`origin` names the settings in messages; `written` is their TOML, for line numbers."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            faults = (
                _describe(fault, origin, written) for fault in error.errors()[:PROBLEMS_SHOWN]
            )
            raise FrametieError("\n".join(faults)) from None

    @classmethod
    def from_toml(cls, path: Path, defaults: Mapping[str, Any] | None = None) -> Self:
        written = text.read_settings(path)
        given = parse_toml(written, str(path))
        return cls.from_mapping({**(defaults or {}), **given}, str(path), written)

    def replace(self, **changes: Any) -> Self:
        """A copy with some values changed, and checked like the original."""
        return self.from_mapping({**dict(self), **changes}, type(self).__name__.lower())


def parse_toml(written: str, origin: str) -> dict[str, Any]:
    check_held(len(written), origin, LARGEST_SETTINGS_BYTES)
    try:
        if DEEP_KEY.search(written):
            raise RecursionError
        return tomllib.loads(written)
    except RecursionError:
        raise FrametieError(f"{origin} is {TOO_DEEP}.") from None
    except ValueError as error:  # or a number of thousands of digits
        raise FrametieError(f"{origin} is not valid TOML: {error}") from None


def _describe(fault: Any, origin: str, written: str) -> str:
    cause = fault["msg"].removeprefix("Value error, ")
    keys = [key for key in fault["loc"] if isinstance(key, str) and key.isidentifier()]
    unknown = re.findall(r"^unknown key '(.*?)'", cause)
    unstorable = re.findall(r"^'(.*?)' (?:holds a|is too large)", cause)
    line = _line_of([*keys, *unknown, *unstorable], written)
    where = f"{origin}, line {line}" if line else origin
    if fault["type"] not in ("value_error", "missing"):
        cause += f", not {repr(fault['input'])[:LONGEST_QUOTE]}"
    return f"{where}: {'.'.join(keys)}: {cause}" if keys else f"{where}: {cause}"


def _line_of(keys: list[str], written: str) -> int | None:
    """Where a nested key first stands. tomllib keeps no positions."""
    position = None
    for key in keys:
        pattern = re.compile(rf"^[^#\n]*?(?<![\w-]){re.escape(key)}\"?\s*[=.\]]", re.MULTILINE)
        if match := pattern.search(written, position or 0):
            position = match.start()
    return None if position is None else written.count("\n", 0, position) + 1
