"""The spec that a visitor is writing. The form and the TOML editor both change its text."""

from dataclasses import dataclass, field
from typing import Any

from archive.base.errors import FrametieError
from solver.spec.definition import Spec
from solver.spec.text import read_typed_spec, write_spec


@dataclass
class Draft:
    origin: str  # the preset or run that it started from
    text: str
    # Changes from the form that the spec would not take, by dotted key. They wait, since the
    # next change may be the one that makes them right.
    refused: dict[str, Any] = field(default_factory=dict)
    fault: str = ""

    def retype(self, text: str) -> None:
        self.text, self.refused, self.fault = text, {}, ""

    def change(self, changes: dict[str, Any]) -> None:
        self.refused |= changes
        try:
            given = read_typed_spec(self.text).model_dump(mode="json")
            for path, value in self.refused.items():
                table, key = _locate(given, path)
                table[key] = value
            if given["noise"]["errors"] == "equal":  # which has no use for these
                given["noise"] |= {"rules": None, "timing_s": 0.0}
            self.retype(write_spec(Spec.from_mapping(given, "the form")))
        except FrametieError as error:
            self.fault = str(error)

    def value(self, spec: Spec, path: str) -> Any:
        """What the form shows for a key."""
        table, key = _locate(spec.model_dump(mode="json"), path)
        return self.refused.get(path, table[key])


def _locate(given: dict[str, Any], path: str) -> tuple[dict[str, Any], str]:
    section, _, key = path.rpartition(".")
    return given[section] if section else given, key
