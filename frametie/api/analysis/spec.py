"""Specs, which say what a solve fits and how, and the presets that come with frametie."""

from __future__ import annotations

import html
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from archive.base.errors import FrametieError
from frametie.api.arguments import checked

if TYPE_CHECKING:
    from solver.runs.store.records import Run
    from solver.spec.definition import Spec as Definition

UNTITLED = "untitled"
WRITTEN_IN_FULL = {"dataset", "campaign", "separations", "earth", "priors", "fixed", "maps"}


class Spec:
    """What a solve fits, and with which model. The manual's page on specs lists every key.

    Start from a TOML file, the name of a preset, a dict laid out like the file, another `Spec`, or
    a `Run`; with none of these, every key has its default. Then read and change it by dotted keys.
    An item of a list goes by its place, counted from 0, or by its `name`. `del` restores a key's
    default, or removes an item. A change that would make the spec wrong raises `FrametieError`,
    and leaves the spec as it was.

    >>> spec = frametie.Spec("batrakov/table8-4")
    >>> spec["dynamics.ephemeris"]
    'de200'
    >>> spec["weights.0.weight"] = 0.02
    >>> del spec["zero_points.delta_d"]
    >>> spec["weights.0.weight"], spec["zero_points"]
    (0.02, [])
    """

    __slots__ = ("_definition",)
    __iter__ = None  # or Python would try the keys 0, 1, 2...

    @checked
    def __init__(self, source: str | Path | Mapping[str, Any] | Any = None) -> None:
        self._definition = definition_of({} if source is None else source)

    @staticmethod
    @checked
    def from_toml(text: str) -> Spec:
        """Read a spec from TOML text. It has no folder, so `noise.rules` cannot name a file.

        >>> frametie.Spec.from_toml("phase.fit = [1, 2, 4]")["phase.fit"]
        ['1', '2', '4']
        """
        from solver.spec.text import read_typed_spec

        return Spec(read_typed_spec(text))

    def __getitem__(self, key: str) -> Any:
        from solver.spec.editing import value_of

        return value_of(self._definition, key)

    def __setitem__(self, key: str, value: Any) -> None:
        self._definition = self.edited({key: value})._definition

    def __delitem__(self, key: str) -> None:
        self[key] = ...

    @checked
    def edited(self, changes: Mapping[str, Any] | Iterable[str]) -> Spec:
        """A copy with several keys changed. They are checked together, as some need each other.

        `changes` is a dict by dotted key, or a list of texts as `frametie solve --set` takes them.

        >>> spec = frametie.Spec().edited({"rejection.method": "huber", "rejection.sigmas": 1.5})
        >>> spec.edited(["dataset.stations=089,248"])["dataset.stations"]
        ['089', '248']
        """
        from solver.spec.editing import edited, read_setting

        if not isinstance(changes, Mapping):
            changes = dict(map(read_setting, changes))
        return Spec(edited(self._definition, changes))

    @checked
    def excluding(self, **selection: Any) -> Spec:
        """A copy whose dataset leaves out a selection, such as the observations with a flag.

        >>> frametie.Spec().excluding(flags="outlier").to_dict()["dataset"]
        {'exclude': [{'flags': ['outlier']}]}
        """
        from archive.base.selection import Selection
        from solver.spec.editing import plain

        unwanted = Selection.from_mapping(plain(selection), "the selection")
        if not unwanted.restricts():
            raise FrametieError("excluding: give a condition, or every observation would go.")
        every = dict.fromkeys([*self._definition.dataset.exclude, unwanted])
        return self.edited({"dataset.exclude": [each.given() for each in every]})

    @checked
    def to_dict(self) -> dict[str, Any]:
        """What differs from the defaults, laid out like a spec's file.

        >>> frametie.Spec({"name": "still", "frame": {"spin": False}}).to_dict()
        {'name': 'still', 'frame': {'spin': False}}
        """
        return self._definition.model_dump(mode="json", exclude_defaults=True)

    @checked
    def to_toml(self) -> str:
        """What differs from the defaults, as the text of a file that `frametie solve` takes.

        >>> print(frametie.Spec({"name": "still", "frame": {"spin": False}}).to_toml())
        name = "still"
        <BLANKLINE>
        [frame]
        spin = false
        """
        from solver.spec.text import write_spec

        return write_spec(self._definition)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and self._definition == other._definition

    def __repr__(self) -> str:
        return f"<Spec {self._definition.name}, on {self._definition.dynamics.ephemeris}>"

    def __str__(self) -> str:
        return self.to_toml()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.to_toml())}</pre>"


@dataclass(frozen=True)
class Preset:
    """A spec that comes with frametie."""

    name: str
    description: str
    text: str = field(repr=False)  # its file, with the comments


@checked
def presets() -> dict[str, Preset]:
    """The specs that come with frametie, by name. `Spec` and `Archive.solve` take those names.

    Each has a `name`, a `description`, and the `text` of its file.

    >>> frametie.presets()["simulated/demo"].description
    'SIMULATED: a campaign shaped like that of Batrakov et al. 1999, Table 8'
    """
    import tomllib

    from solver.spec import definition

    texts = {name: path.read_text("utf-8") for name, path in definition.presets().items()}
    return {
        name: Preset(name, tomllib.loads(text).get("description", ""), text)
        for name, text in texts.items()
    }


def definition_of(
    given: str | Path | Mapping[str, Any] | Spec | Definition | Run, ephemeris: str | None = None
) -> Definition:
    """The solver's own form of any kind of spec. `ephemeris` overrides the spec's."""
    from solver.spec import definition
    from solver.spec.editing import as_unwritten, edited, plain

    source = given.whole_spec() if hasattr(given, "whole_spec") else given  # a run's
    if isinstance(source, Spec):
        found = source._definition
    elif isinstance(source, definition.Spec):
        found = source
    elif isinstance(source, Mapping):
        nested = plain(source)
        if nested.keys() >= WRITTEN_IN_FULL:  # as in a run's JSON
            nested = as_unwritten(nested)
        dotted = {key: nested.pop(key) for key in list(nested) if "." in key}
        found = definition.Spec.from_mapping({"name": UNTITLED, **nested}, "the spec")
        found = edited(found, dotted) if dotted else found
    elif isinstance(source, str | os.PathLike):
        found = definition.load_spec(os.fspath(source))
    else:
        raise FrametieError(
            "A spec is a file, the name of a preset, a dict or a frametie.Spec, "
            f"not {type(given).__name__}."
        )
    return edited(found, {"dynamics.ephemeris": ephemeris}) if ephemeris else found


def choices(key: str) -> tuple[Any, ...]:
    """For a form: the values that a key such as `phase.law` may have."""
    from solver.spec import definition

    section, name = key.split(".")
    settings: Any = definition.Spec.model_fields[section].annotation
    return get_args(settings.model_fields[name].annotation)


def map_degrees() -> range:
    """For a form: the degrees that a map of vector harmonics may have, after 0 for none."""
    from solver.parameters.maps import HIGHEST_DEGREE

    return range(HIGHEST_DEGREE + 1)


def selection_in_words(selection: Mapping[str, Any]) -> str:
    """For a form: a spec's `dataset` or a `where` on one line, or nothing if it is empty."""
    from archive.base.selection import Query
    from frametie.api.journal.prose import in_words

    query = Query.from_mapping(selection, "the selection")
    switches = query.given().keys() - query.conditions().given().keys()
    more = "".join(f"; {key} = {str(getattr(query, key)).lower()}" for key in sorted(switches))
    return f"the observations {in_words(query, {})}{more}" if query.given() else ""
