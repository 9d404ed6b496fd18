"""The spec that a visitor is writing. The form and the TOML editor both change its text."""

import base64
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from frametie import FrametieError, Spec

LONGEST_PACKED = 30_000  # characters: the server takes no address much longer
LONGEST_TEXT_BYTES = 2**20


@dataclass
class Draft:
    origin: str  # the preset or run that it started from
    text: str
    unedited: str  # its text at that start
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


def packed(text: str) -> str:
    """A text made short, and fit for an address."""
    return base64.urlsafe_b64encode(zlib.compress(text.encode(errors="replace"), 9)).decode()


def unpacked(given: str) -> str:
    unpacking = zlib.decompressobj()
    with suppress(ValueError, zlib.error):
        text = unpacking.decompress(base64.urlsafe_b64decode(given), LONGEST_TEXT_BYTES)
        if unpacking.eof:
            return text.decode()
    raise FrametieError("The edited spec in this address is damaged, or was cut short.")
