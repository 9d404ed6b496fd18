"""The spec that a visitor is writing. The form and the TOML editor both change its text."""

from dataclasses import dataclass, field
from typing import Any

from frametie import FrametieError, Spec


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
            spec, wanted = Spec.from_toml(self.text), dict(self.refused)
            if self.value(spec, "noise.errors") == "equal":  # which has no use for these
                wanted |= {"noise.rules": None, "noise.timing_s": 0.0}
            self.retype(spec.edited(wanted).to_toml())
        except FrametieError as error:
            self.fault = str(error)

    def value(self, spec: Spec, path: str) -> Any:
        """What the form shows for a key."""
        return self.refused.get(path, spec[path])
