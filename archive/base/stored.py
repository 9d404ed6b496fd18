"""The form in which settings are stored: with a version, so that a later release can read them.

What a user writes is held to today's model, strictly. What was stored was right when it was
written, so it is first carried to today's keys. If part of it still cannot be read, the rest can
be listed and shown, though nothing may be computed from it.
"""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, get_args

from pydantic import ValidationError

from archive.base.errors import FrametieError
from archive.base.selection import Selection
from archive.base.settings import Settings

S = TypeVar("S", bound=Settings)
Upgrade = Callable[[dict[str, Any]], dict[str, Any]]

VERSION_KEY = "stored_version"  # what has none is of version 1


@dataclass(frozen=True)
class StoredForm(Generic[S]):
    """`upgrades[0]` carries version 1 to version 2, and so on.

    Add one whenever a key is renamed, removed or given another meaning, and whenever a new key's
    default is not what was done before it. Never change one that has been released.
    """

    model: type[S]
    upgrades: tuple[Upgrade, ...] = ()
    with_defaults: bool = True  # so that a default can change, and the stored meaning not

    @property
    def version(self) -> int:
        return len(self.upgrades) + 1

    def write(self, settings: S) -> dict[str, Any]:
        values = settings.model_dump(mode="json", exclude_defaults=not self.with_defaults)
        return {**values, VERSION_KEY: self.version}

    def read(self, stored: Any, origin: str) -> S:
        """All of it, or a FrametieError. `origin` names the settings in the message."""
        return self.model.from_mapping(self._upgraded(stored, origin), origin)

    def salvage(self, stored: Any, origin: str, **least: Any) -> tuple[S, str | None]:
        """As much as can be read, and why that is not all. `least` are the required values."""
        try:
            return self.read(stored, origin), None
        except FrametieError as error:
            fault = str(error).replace("\n", "; ")
        given = copy.deepcopy(stored) if isinstance(stored, dict) else {}
        with suppress(FrametieError):
            given = self._upgraded(stored, origin)
        given = _pruned(given, [self.model], unknown_too=True)
        while True:
            try:
                return self.model.model_validate(given | least), fault
            except ValidationError as error:
                if not _remove(given, error.errors()[0]["loc"]):
                    return self.model(**least), fault

    def _upgraded(self, stored: Any, origin: str) -> dict[str, Any]:
        if not isinstance(stored, Mapping):
            raise FrametieError(f"{origin} is not a table of settings.")
        given = copy.deepcopy(dict(stored))
        version = given.pop(VERSION_KEY, 1)
        if version not in range(1, self.version + 1):
            raise FrametieError(
                f"{origin} is of version {version!r}, and this frametie reads those up to "
                f"{self.version}: upgrade frametie."
            )
        try:
            for upgrade in self.upgrades[int(version) - 1 :]:
                given = upgrade(given)
        except (LookupError, TypeError, AttributeError, ValueError) as error:
            raise FrametieError(f"{origin} is not as version {version} was: {error!r}") from None
        return dict(_pruned(given, [self.model]))


def _pruned(given: Any, models: list[type[Settings]], unknown_too: bool = False) -> Any:
    """Without the empty lists that only spell out a default, which a user may not write."""
    if isinstance(given, list):
        return [_pruned(each, models, unknown_too) for each in given]
    if not isinstance(given, dict) or not models:
        return given
    fields = {name: field for model in models for name, field in model.model_fields.items()}
    kept: dict[str, Any] = {}
    for key, value in given.items():
        if key not in fields:
            kept |= {} if unknown_too else {key: value}
        elif value != [] or fields[key].default != ():
            kept[key] = _pruned(value, list(_models_in(fields[key].annotation)), unknown_too)
    return kept


def _models_in(annotation: Any) -> Iterator[type[Settings]]:
    """The models that a value may be or list. Those in a table keyed by the user are left out."""
    if get_args(annotation):
        if getattr(annotation, "__origin__", None) is not dict:
            for argument in get_args(annotation):
                yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation


def _remove(given: Any, place: tuple[int | str, ...]) -> bool:
    """Delete the innermost value on the way to a fault. Returns whether there was one."""
    innermost = None
    for step in place:
        if step in (range(len(given)) if isinstance(given, list) else given):
            innermost, given = (given, step), given[step]
            if not isinstance(given, dict | list):
                break
    if innermost:
        del innermost[0][innermost[1]]
    return innermost is not None


# A spec holds selections, so an upgrade here needs one in `solver.spec.stored` too.
STORED_SELECTION = StoredForm(Selection, with_defaults=False)
