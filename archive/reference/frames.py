"""The known rotations of catalogue systems, and which positions are in which system."""

import datetime
from collections import defaultdict
from typing import Any

import erfa
import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, func, insert, select

from archive.base.selection import Selection
from archive.base.units import J2000_JD, MAS_PER_RAD
from archive.db.sources import lock_for_writing
from archive.schema.catalogues import catalogue
from archive.schema.reference import ROTATION_COLUMNS, catalogue_frame, catalogue_reading, frame

# PPM and ACRS are in the FK5. The rest are in the FK4, and reach the FK5 by the conversion that
# puts their positions on J2000 axes.
IN_THE_FK5 = ("PPM", "ACRS", "FK4", "AGK3", "SAO", "SAO1984", "Perth70", "Yale")

NIKOLAEV = {
    "station": "089",
    "catalogue": "GSCACT",
    "since": datetime.date(1961, 1, 1),
    "until": datetime.date(1995, 12, 31),
    "read_as": "PPM",
    "frame": "FK5",
    "reason": "Inferred: these positions have the declination offset of the PPM reduction in "
    "Batrakov et al. 1999 (eq. 10), not that of its Hipparcos reduction (Table 3).",
}


def add_frames(connection: Connection) -> None:
    lock_for_writing(connection)
    if connection.scalar(select(func.count()).select_from(frame)):  # added while we waited
        return
    # ERFA's angles, as a tie's ε and ω, carry the FK5 to the ICRS. We store FK5 minus ICRS.
    fk5_to_icrs, spin = erfa.fk5hip()
    fk5 = -MAS_PER_RAD * np.append(erfa.rm2v(fk5_to_icrs), spin)
    at_2000, at_1950 = _fk4_minus_fk5(2000.0), _fk4_minus_fk5(1950.0)
    fk4 = fk5 + np.append(at_2000, (at_2000 - at_1950) / 50)
    for name, rotation, citation in [
        ("FK5", fk5, "Mignard and Froeschlé 2000, as in ERFA"),
        ("FK4", fk4, "Standish 1982 and Aoki et al. 1983, as in ERFA"),
    ]:
        values = dict(zip(ROTATION_COLUMNS, rotation.tolist(), strict=True))
        connection.execute(
            insert(frame).values(name=name, epoch_jd=J2000_JD, citation=citation, **values)
        )
    connection.execute(
        insert(catalogue_frame), [{"catalogue": name, "frame": "FK5"} for name in IN_THE_FK5]
    )
    connection.execute(insert(catalogue_reading), NIKOLAEV)


def _fk4_minus_fk5(epoch: float) -> NDArray[np.floating]:
    """ε in mas of B1950 places that were precessed to J2000 and nothing more.

    It is the mean over the ends of the three axes, in which the E-terms of aberration cancel.
    """
    places = np.vstack([np.eye(3), -np.eye(3)])
    precessed = places @ erfa.pmat76(*erfa.epb2jd(1950.0))
    converted = erfa.s2c(*erfa.fk45z(*erfa.c2s(places), erfa.epb(*erfa.epj2jd(epoch))))
    return MAS_PER_RAD * np.cross(precessed, converted).sum(axis=0) / 4


def members_of_frames(connection: Connection) -> dict[str, Selection]:
    """For each frame with a stored rotation, the positions whose catalogue is in it."""
    framed: dict[str, str] = dict(connection.execute(select(catalogue_frame)).all())
    framed |= dict(connection.execute(select(catalogue.c.name, catalogue.c.frame)).all())
    members = defaultdict(list)
    for name in connection.scalars(select(frame.c.name).order_by(frame.c.name)):
        if catalogues := sorted(each for each in framed if framed[each] == name):
            members[name].append(Selection(catalogues=catalogues))
    for series, reading in reread_series(connection):
        members[reading.frame].append(series)
    return {name: Selection(any_of=selections) for name, selections in members.items()}


def reread_series(connection: Connection) -> list[tuple[Selection, Any]]:
    """The series whose catalogue flag we read otherwise, with their rows of `catalogue_reading`."""
    rows = connection.execute(select(catalogue_reading).order_by(catalogue_reading.c.id))
    return [
        (Selection(stations=r.station, catalogues=r.catalogue, since=r.since, until=r.until), r)
        for r in rows
    ]
