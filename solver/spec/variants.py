"""The variants of a spec: one for each combination of the values that are listed for some keys."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from archive.base.errors import FrametieError
from solver.spec.definition import Spec
from solver.spec.editing import DEFAULT, edited, plain, read_value

MOST_VARIANTS = 500
CLOSERS = {"[": "]", "{": "}", '"': '"', "'": "'"}


class VariantSpec(NamedTuple):
    settings: list[Any]  # a value for each key, as JSON holds it
    spec: Spec


def variants_of(spec: Spec, values: Mapping[str, Any]) -> list[VariantSpec]:
    """The last key changes fastest. Each has a name of its own, which says what it was given."""
    lists = {key: _listed(key, given) for key, given in values.items()}
    if not lists:
        raise FrametieError("A sweep needs a key to vary, as in dynamics.ephemeris=de200,de440.")
    if (count := math.prod(map(len, lists.values()))) > MOST_VARIANTS:
        raise FrametieError(
            f"These lists make {count:,} variants, and a sweep may have {MOST_VARIANTS}."
        )
    found = []
    for chosen in itertools.product(*lists.values()):
        changes = dict(zip(lists, chosen, strict=True))
        label = label_of(changes)
        name = f"{spec.name} [{label.replace('@', ' version ')}]"
        variant = edited(spec, changes | {"name": name}, f"The variant {label}")
        found.append(VariantSpec(["default" if v is DEFAULT else v for v in chosen], variant))
    return found


def label_of(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={written(value)}" for key, value in settings.items())


def written(value: Any) -> str:
    """Much as it would be typed."""
    if value is DEFAULT:
        return "default"
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, dict):
        return f"{{{label_of(value)}}}"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def leaves(section: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """The dotted key and the written value of everything in a section that is no section."""
    if isinstance(section, list) and section and isinstance(section[0], dict):
        section = dict(enumerate(section))
    if isinstance(section, dict) and section:
        for part, value in section.items():
            yield from leaves(value, f"{key}.{part}".lstrip("."))
    else:
        yield key, "unset" if section is None else written(section)


def read_lists(given: Iterable[str]) -> dict[str, list[Any]]:
    """From texts such as `phase.others=0.5,0.7` and `phase.fit=[1],[1,2,4]`."""
    lists: dict[str, list[Any]] = {}
    for each in given:
        key, _, text = (part.strip() for part in each.partition("="))
        if not (key and text):
            raise FrametieError(
                f"{each!r} is not KEY=VALUE,VALUE,…, such as dynamics.ephemeris=de200,de440."
            )
        if key in lists:
            raise FrametieError(f"{key} is given twice: put all its values in one list.")
        if not all(items := _split(key, text)):
            raise FrametieError(f"The list for {key} has an empty item: {text}")
        lists[key] = [read_value(key, item) for item in items]
    return lists


def _split(key: str, text: str) -> list[str]:
    """At the commas that are in no brackets or quotes."""
    items = [""]
    awaited: list[str] = []
    for character in text:
        if character == "," and not awaited:
            items.append("")
            continue
        items[-1] += character
        if awaited[-1:] == [character]:
            awaited.pop()
        elif character in CLOSERS and awaited[-1:] not in (['"'], ["'"]):
            awaited.append(CLOSERS[character])
    if awaited:
        raise FrametieError(f"The list for {key} lacks a closing {awaited[-1]}: {text}")
    return [item.strip() for item in items]


def _listed(key: str, given: Any) -> list[Any]:
    if key == "name":
        raise FrametieError("A sweep cannot vary `name`: it names each variant itself.")
    if not (isinstance(values := plain(given), list) and values):
        raise FrametieError(f"Give {key} a list of one or more values, and not {given!r}.")
    texts = [written(value) for value in values[: MOST_VARIANTS + 1]]
    if twice := [text for text in texts if texts.count(text) > 1]:
        raise FrametieError(f"The list for {key} has {twice[0]} twice.")
    return values
