"""Reading and changing a spec by dotted keys, such as `phase.law` or `weights.0.weight`.

A part of a key names a section, or an item of a list: by its place, counted from 0, or by its
`name`.
"""

import difflib
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from archive.base.errors import FrametieError
from archive.base.limits import DEEPEST_NESTING, TOO_DEEP
from archive.base.settings import Unwritten, parse_toml
from solver.spec.definition import Spec

DEFAULT = ...  # as a new value, it restores a key's default, or removes an item from its list
PROSE = ("name", "description")  # keys whose text may hold commas, or look like a number


def value_of(spec: Spec, key: str) -> Any:
    """As JSON would hold it, with the defaults filled in. It can be given back as a new value."""
    found = as_unwritten(spec.model_dump(mode="json"))
    for part in _parts(key):
        if isinstance(found, list):
            place = _place(found, part, key)
            if place == len(found):
                raise _no_item(found, part, key)
            found = found[place]
        elif isinstance(found, dict) and part in found:
            found = found[part]
        else:
            close = difflib.get_close_matches(part, found if isinstance(found, dict) else (), n=1)
            hint = f"; did you mean {close[0]!r}?" if close else "."
            raise FrametieError(f"The spec has no key {key}{hint}")
    return found


def edited(spec: Spec, changes: Mapping[str, Any], origin: str = "the spec") -> Spec:
    """The changes are made in order and checked together, since one may need another."""
    given = as_unwritten(spec.model_dump(mode="json"))
    for key, value in changes.items():
        _change(given, key, plain(value))
    return Spec.from_mapping(given, origin)


def read_setting(written: str) -> tuple[str, Any]:
    """The key and the value of `KEY=VALUE`."""
    key, _, value = (part.strip() for part in written.partition("="))
    if not (key and value):
        raise FrametieError(f"{written!r} is not KEY=VALUE, such as dynamics.ephemeris=de440.")
    return key, read_value(key, value)


def read_value(key: str, written: str) -> Any:
    """A value in TOML. Words need no quotes, a list needs no brackets, and `default` is DEFAULT."""
    if written == "default":
        return DEFAULT
    if _parts(key)[-1] in PROSE and not written.startswith(("'", '"')):
        return written
    if written.startswith(("{", "[{", "'", '"')) and "=" in written:
        return parse_toml(f"value = {written}", f"The value of {key}")["value"]
    value = _toml_or_text(written)
    if value is not written or not ("," in written or written.startswith("[")):
        return value
    items = written.removeprefix("[").removesuffix("]").split(",")
    if not all(item.strip() for item in items):
        raise FrametieError(f"The list for {key} has an empty item: {written}")
    return [_toml_or_text(item.strip()) for item in items]


def plain(value: Any, depth: int = 0) -> Any:
    """With Python's own numbers, lists and text for NumPy's, and for ranges, sets and paths."""
    if depth > DEEPEST_NESTING:
        raise FrametieError(f"The spec is {TOO_DEEP}.")
    if hasattr(value, "unit") and hasattr(value, "to_value"):
        raise FrametieError(f"A spec takes plain numbers in its keys' own units, not {value}.")
    if isinstance(value, Unwritten) and not value:
        return Unwritten()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list | tuple | range | set):
        items = sorted(value, key=str) if isinstance(value, set) else value
        return [plain(each, depth + 1) for each in items]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def as_unwritten(value: Any) -> Any:
    """With its empty lists marked, so that only one which a change brings is refused."""
    if isinstance(value, dict):
        return {key: as_unwritten(each) for key, each in value.items()}
    return (list(map(as_unwritten, value)) or Unwritten()) if isinstance(value, list) else value


def _toml_or_text(written: str) -> Any:
    with suppress(FrametieError):
        if len(read := parse_toml(f"value = {written}", "")) == 1:
            return read["value"]
    return written


def _change(given: dict[str, Any], key: str, value: Any) -> None:
    *sections, last = _parts(key)
    holder: Any = given
    for section in sections:
        slot = _slot(holder, section, key)
        if holder[slot] is None:
            holder[slot] = {}
        if not isinstance(holder[slot], dict | list):
            raise FrametieError(f"The spec has no key {key}: {section} is a value, not a section.")
        holder = holder[slot]
    if value is not DEFAULT:
        holder[_slot(holder, last, key)] = value
    elif isinstance(holder, list) and (place := _place(holder, last, key)) < len(holder):
        del holder[place]
    elif isinstance(holder, dict) and last in holder:
        del holder[last]
    else:
        raise FrametieError(f"The spec has no key {key}.")


def _slot(holder: dict[str, Any] | list[Any], part: str, key: str) -> Any:
    """The index of a part in its section or list, where it is added if it is new."""
    if isinstance(holder, dict):
        holder.setdefault(part, None)
        return part
    if (place := _place(holder, part, key)) == len(holder):
        holder.append(None)
    return place


def _place(items: list[Any], part: str, key: str) -> int:
    """The place just after the last item counts too."""
    if re.fullmatch("[0-9]{1,9}", part) and int(part) <= len(items):
        return int(part)
    if part in (names := _names(items)):
        return names.index(part)
    raise _no_item(items, part, key)


def _names(items: list[Any]) -> list[str | None]:
    return [item.get("name") if isinstance(item, dict) else None for item in items]


def _no_item(items: list[Any], part: str, key: str) -> FrametieError:
    known = [name or str(place) for place, name in enumerate(_names(items))]
    has = f"its items are {', '.join(known)}" if known else "it is empty, and its first would be 0"
    return FrametieError(f"{key}: that list has no item {part!r}; {has}.")


def _parts(key: str) -> list[str]:
    parts = re.sub(r"\[(\d+)\]", r".\1", key).split(".") if isinstance(key, str) else []
    if not (parts and all(parts)):
        raise FrametieError(f"{key!r} is not a key of a spec, such as dynamics.ephemeris.")
    return [part.strip("\"'") for part in parts]
