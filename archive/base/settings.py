"""Settings that users write in TOML: strict models, and errors that name the file and the key."""

import difflib
import re
import tomllib
from collections.abc import Iterator, KeysView, Mapping, ValuesView
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)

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
COMMENT = re.compile(r"""("[^"\n]*+"|'[^'\n]*+')|#.*""")  # or a string, which may hold a #
LONGEST_QUOTE = 200

FROM_OUTSIDE = {"from_outside": True}  # the context of what a user wrote


class Unwritten(list[Any]):
    """An empty list that a program wrote out for a default, and that no user did."""


def _listed(value: Any) -> Any:
    if hasattr(value, "tolist"):  # an array, a table's column, or one of NumPy's numbers
        value = value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    if isinstance(value, range | Iterator | KeysView | ValuesView):
        return list(value)
    return value if isinstance(value, list | tuple) else [value]


def _listed_and_filled(value: Any, info: ValidationInfo) -> Any:
    if not (items := _listed(value)) and info.context and not isinstance(value, Unwritten):
        raise ValueError(
            "the list is empty, which would select everything: fill it or leave it out"
        )
    return items


# A list, where one item may stand for the list of it.
Many = Annotated[tuple[T, ...], BeforeValidator(_listed)]

# The same, for a list that narrows a choice. A script that found nothing to list must not get
# everything instead, so `from_mapping` refuses an empty one.
Chosen = Annotated[tuple[T, ...], BeforeValidator(_listed_and_filled)]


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
        return cls._checked(given, origin, written, FROM_OUTSIDE)

    @classmethod
    def _checked(cls, given: Any, origin: str, written: str = "", context: Any = None) -> Self:
        try:
            return cls.model_validate(given, context=context)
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
        return self._checked({**dict(self), **changes}, type(self).__name__.lower())


def parse_toml(written: str, origin: str) -> dict[str, Any]:
    check_held(len(written), origin, LARGEST_SETTINGS_BYTES)
    try:
        if DEEP_KEY.search(written):
            raise RecursionError
        given = tomllib.loads(written)
    except RecursionError:
        raise FrametieError(f"{origin} is {TOO_DEEP}.") from None
    except ValueError as error:  # or a number of thousands of digits
        if text.UNDECODED in re.sub(COMMENT, r"\1", written):
            raise FrametieError(_not_utf8(written, origin)) from None
        raise FrametieError(f"{origin} is not valid TOML: {error}") from None
    if text.UNDECODED in written and text.UNDECODED in str(given):  # a comment's does no harm
        raise FrametieError(_not_utf8(written, origin))
    return given


def _not_utf8(written: str, origin: str) -> str:
    lines = (re.sub(COMMENT, r"\1", line) for line in written.split("\n"))
    number = next((n for n, line in enumerate(lines, 1) if text.UNDECODED in line), None)
    return (
        f"{origin}{f', line {number}' if number else ''}: the text is not UTF-8, and its code page "
        "is never guessed. Save the file as UTF-8."
    )


def _describe(fault: Any, origin: str, written: str) -> str:
    cause = fault["msg"].removeprefix("Value error, ")
    keys = [key for key in fault["loc"] if isinstance(key, str) and key.isidentifier()]
    unknown = re.findall(r"^unknown key '(.*?)'", cause)
    unstorable = re.findall(r"^'(.*?)' (?:holds a|is too large)", cause)
    line = _line_of([*keys, *unknown, *unstorable], written)
    where = f"{origin}, line {line}" if line else origin
    if fault["type"] not in ("value_error", "missing"):
        cause += f", not {repr(fault['input'])[:LONGEST_QUOTE]}"
    if fault["type"] == "literal_error" and isinstance(fault["input"], str):
        words = re.findall(r"'(.*?)'", fault["ctx"]["expected"])
        close = difflib.get_close_matches(fault["input"].lower(), words, n=1)
        cause += f"; did you mean {close[0]!r}?" if close else ""
    return f"{where}: {'.'.join(keys)}: {cause}" if keys else f"{where}: {cause}"


def _line_of(keys: list[str], written: str) -> int | None:
    """Where a nested key first stands. tomllib keeps no positions."""
    position = None
    for key in keys:
        pattern = re.compile(rf"^[^#\n]*?(?<![\w-]){re.escape(key)}\"?\s*[=.\]]", re.MULTILINE)
        if match := pattern.search(written, position or 0):
            position = match.start()
    return None if position is None else written.count("\n", 0, position) + 1
