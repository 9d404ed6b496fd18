"""A cone search as a person wants it: exact at one epoch, and in rows."""

import math
from typing import Any

import erfa
import numpy as np
from sqlalchemy import Connection

from archive.catalogues.lookup import Catalogue, cone
from archive.catalogues.stars import directions, propagate


def stars_near(
    connection: Connection,
    catalogue: Catalogue,
    ra_deg: float,
    dec_deg: float,
    radius_deg: float,
    year: float,
) -> list[dict[str, Any]]:
    """Nearest first."""
    stars = cone(connection, catalogue, ra_deg, dec_deg, radius_deg)
    then = propagate(stars, sum(erfa.epj2jd(year)))
    apart = erfa.sepp(directions(then.ra_deg, then.dec_deg), directions(ra_deg, dec_deg))
    errors = np.sqrt(np.diagonal(then.covariance_mas2, axis1=1, axis2=2))
    return [
        {
            "star": str(stars.id[row]),
            "ra_deg": float(then.ra_deg[row]),
            "dec_deg": float(then.dec_deg[row]),
            "rms_ra_mas": float(errors[row, 0]) or None,
            "rms_dec_mas": float(errors[row, 1]) or None,
            "mag": None if np.isnan(stars.mag[row]) else float(stars.mag[row]),
            "distance_deg": math.degrees(apart[row]),
        }
        for row in np.argsort(apart)
        if math.degrees(apart[row]) <= radius_deg
    ]
