"""A plate as a sheet gives it, or as the archive holds it."""

import hashlib
from typing import NamedTuple

from archive.plates.sheets.cells import Values

# How a value was written, which a spreadsheet may change when it saves the sheet anew.
AS_WRITTEN = ("line", "logbook", "prec_time_s")
# Left out of a plate's hash when blank, so that plates stored before these columns stay the same.
COUNTED_IF_GIVEN = (
    *("scale_arcsec_px", "error_px", "x_px", "y_px", "orientation", "trail"),
    *("width_deg", "height_deg", "rotation_deg", "emulsion", "observer"),
    *("limiting_mag", "pointing_ra_deg", "pointing_dec_deg", "details"),
)


class Exposure(NamedTuple):
    values: Values
    images: list[Values]

    @property
    def images_sha256(self) -> str | None:
        return _sha256(sorted(map(_meaning, self.images))) if self.images else None


class Plate(NamedTuple):
    values: Values
    exposures: list[Exposure]

    @property
    def name(self) -> str:
        return f"{self.values['archive']}/{self.values['number']}"

    @property
    def sha256(self) -> str:
        """Of what was written, and not of how."""
        parts = ((_meaning(e.values), sorted(map(_meaning, e.images))) for e in self.exposures)
        return _sha256((_meaning(self.values), sorted(parts)))


def _meaning(values: Values) -> str:
    unused = {key for key in COUNTED_IF_GIVEN if values.get(key) in (None, {})}
    return repr([item for item in values.items() if item[0] not in (*AS_WRITTEN, *unused)])


def _sha256(meaning: object) -> str:
    return hashlib.sha256(repr(meaning).encode()).hexdigest()
