"""Listing plates, and reading one."""

from datetime import datetime
from typing import Any

from astropy.table import Table

from archive.plates.reports import describe_plate, list_exposures
from frametie.api.part import Part
from frametie.api.plates.columns import typed_table
from frametie.api.plates.plate import Plate
from frametie.api.plates.series import PlateNames, series_of


class Viewing(Part):
    """Listing plates, and reading one."""

    def list(self, plates: PlateNames = (), **selection: Any) -> Table:
        """One row for each exposure of a series, with its newest reduction if it has any.

        `tt` is the middle of the exposure, `bodies` and `stars` are what was measured on it, and
        `sigma_mas` is the scatter of the `stars_used` about the reduction, in one coordinate.
        `basis` is masked for an exposure that is not measured yet. For a "source list", `stars`
        counts all of its sources.

        >>> _ = archive.plates.add(archive.plates.template(example=True)[0])
        >>> archive.plates.list(bodies=["Vesta"], until="1970-02-06")["plate", "stars"].pprint()
                plate         stars
        --------------------- -----
        simulated-example/101    10
        """
        with self._transaction() as connection:
            rows = list_exposures(connection, series_of(plates, selection))
        return typed_table(
            rows,
            plate=str,
            exposure=int,
            simulated=bool,
            station=str,
            tt=datetime,
            basis=str,
            bodies=list,
            stars=int,
            version=int,
            name=str,
            catalogue=str,
            sigma_mas=float,
            warnings=list,
            stars_used=int,
            stars_rejected=int,
        )

    def get(self, plate: str) -> Plate:
        """A plate, named as ARCHIVE/NUMBER, with its logbook, measurements and every reduction.

        >>> _ = archive.plates.add(archive.plates.template(example=True)[0])
        >>> plate = archive.plates.get("simulated-example/101")
        >>> plate.exposure().logbook["clock"]
        'UT+3'
        >>> len(plate.exposure().stars())
        10
        """
        with self._transaction() as connection:
            return Plate(describe_plate(connection, plate))
