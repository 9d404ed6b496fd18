"""Photographic plates and their reductions."""

from frametie.api.plates.reducing import Reducing
from frametie.api.plates.scans.identifying import Identifying
from frametie.api.plates.scans.measuring import Measuring
from frametie.api.plates.scans.reporting import Reporting
from frametie.api.plates.scans.simulating import Simulating
from frametie.api.plates.sheets import Sheets
from frametie.api.plates.viewing import Viewing


class Plates(Sheets, Measuring, Identifying, Viewing, Reducing, Reporting, Simulating):
    """Photographic plates, from a logbook and a scan to positions and a report.

    A plate is named as ARCHIVE/NUMBER, and has one or more exposures. Methods that work on a
    series of exposures take `plates`, a list of archives or of single plates, and the keywords
    `bodies`, `stations`, `since` and `until`. With none of them, the series is every plate.
    """
