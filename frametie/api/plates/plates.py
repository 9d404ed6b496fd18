"""Photographic plates and their reductions."""

from frametie.api.plates.finding import Finding
from frametie.api.plates.reducing import Reducing
from frametie.api.plates.sheets import Sheets
from frametie.api.plates.viewing import Viewing


class Plates(Sheets, Finding, Viewing, Reducing):
    """Photographic plates, from measured coordinates to positions.

    A plate is named as ARCHIVE/NUMBER, and has one or more exposures. Methods that work on a
    series of exposures take `plates`, a list of archives or of single plates, and the keywords
    `bodies`, `stations`, `since` and `until`. With none of them, the series is every plate.
    """
