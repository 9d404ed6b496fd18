"""Settings that users write in TOML: strict models, and errors that name the file and the key."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from archive.errors import FrametieError
from archive.formats import text

T = TypeVar("T")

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
    def _refuse_unknown_keys(cls, given: Any) -> Any:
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
            faults = (_describe(fault, origin, written) for fault in error.errors())
            raise FrametieError("\n".join(faults)) from None

    @classmethod
    def from_toml(cls, path: Path, defaults: Mapping[str, Any] | None = None) -> Self:
        with text.open_content(path) as content:
            written = "\n".join(text.lines(content, None))
        try:
            given = tomllib.loads(written)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise FrametieError(f"{path} is not valid TOML: {error}") from None
        return cls.from_mapping({**(defaults or {}), **given}, str(path), written)

    def replace(self, **changes: Any) -> Self:
        """A copy with some values changed, and checked like the original."""
        return self.from_mapping({**dict(self), **changes}, type(self).__name__.lower())


def _describe(fault: Any, origin: str, written: str) -> str:
    cause = fault["msg"].removeprefix("Value error, ")
    keys = [key for key in fault["loc"] if isinstance(key, str) and key.isidentifier()]
    unknown = re.findall(r"^unknown key '(.*?)'", cause)
    line = _line_of([*keys, *unknown], written)
    where = f"{origin}, line {line}" if line else origin
    if fault["type"] not in ("value_error", "missing"):
        cause += f", not {fault['input']!r}"
    return f"{where}: {'.'.join(keys)}: {cause}" if keys else f"{where}: {cause}"


def _line_of(keys: list[str], written: str) -> int | None:
    """Where a nested key first stands. tomllib keeps no positions."""
    position = None
    for key in keys:
        pattern = re.compile(rf"^[^#\n]*?(?<![\w-]){re.escape(key)}\"?\s*[=.\]]", re.MULTILINE)
        if match := pattern.search(written, position or 0):
            position = match.start()
    return None if position is None else written.count("\n", 0, position) + 1
