"""The reference of a spec's keys, from the models that check them."""

import inspect
import json
import re
from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from archive.base.selection import Selection
from archive.base.settings import Settings
from manual.tables import table
from solver.spec.definition import Spec

KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def markdown() -> str:
    parts = []
    for heading, model in sections(Spec):
        rows = [_row(key, field) for key, field in model.model_fields.items()]
        if model is not Spec:
            parts += [f"### {heading}", inspect.getdoc(model) if vars(model)["__doc__"] else ""]
        parts.append(table(["key", "value", "default", "meaning"], rows))
    return "\n\n".join(filter(None, parts))


def sections(model: type[Settings], path: str = "", heading: str = "") -> Iterator[tuple[str, Any]]:
    """Each section under its TOML heading, and then those within it. Selections have a page."""
    yield heading, model
    for key, field in model.model_fields.items():
        inner = f"{path}.{key}".lstrip(".")
        for each, within in _models(field.annotation):
            if issubclass(each, Selection):
                continue
            own = inner + ".BODY" * (within is dict)
            heading = f"`[[{own}]]`" if within is tuple else f"`[{own}]`"
            if tag := each.model_fields.get("instrument"):
                heading += f" for {get_args(tag.annotation)[0]}"
            yield from sections(each, own, heading)


def _models(annotation: Any, within: Any = None) -> Iterator[tuple[type[Settings], Any]]:
    if inspect.isclass(annotation) and issubclass(annotation, Settings):
        yield annotation, within
    origin = get_origin(annotation)
    for inner in get_args(annotation):
        yield from _models(inner, origin if origin in (tuple, dict) else within)


def _row(key: str, field: FieldInfo) -> tuple[str, str, str, str]:
    return f"`{key}`", _kind(field.annotation), _default(field), field.description or ""


def _kind(annotation: Any) -> str:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kind(inner[0])
    if origin is Literal:
        return " or ".join(f"`{json.dumps(each)}`" for each in inner)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(_kind(each) for each in inner if each is not NoneType))
    if origin is tuple:
        return "a list" if inner[-1] is ... else f"a list of {len(inner)}"
    if origin is dict:
        return "a table"
    if issubclass(annotation, Selection):
        return "a [selection](queries.md)"
    return "a section" if issubclass(annotation, Settings) else KINDS[annotation]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if not isinstance(field.default, bool | int | float | str | tuple) or field.default in ("", ()):
        return ""
    return "`" + re.sub(r"\.0\b", "", json.dumps(field.default)) + "`"
