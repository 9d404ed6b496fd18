"""Whether a plate can have been taken when and where its logbook says."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import erfa
import numpy as np

from archive.base.errors import name_some
from archive.base.timescales import Floats, delta_t, tt_days
from archive.base.units import DAY_S, J2000_JD

HORIZON_DEG = -0.8  # with refraction, and the Sun's radius
FLATTENED = (1 - 1 / 298.257) ** 2  # geocentric over geodetic tangent of the latitude


class Site(NamedTuple):
    """A station's longitude, and its distances from the Earth's axis and equator in radii."""

    east_longitude_deg: float
    rho_cos_phi: float
    rho_sin_phi: float

    @property
    def latitude_deg(self) -> float:
        return float(np.degrees(np.arctan2(self.rho_sin_phi, self.rho_cos_phi * FLATTENED)))


def altitudes_deg(
    tt: Sequence[Any], sites: Sequence[Site], ra_deg: Floats, dec_deg: Floats
) -> tuple[Floats, Floats]:
    """Of the Sun and of J2000 places, to a few minutes of arc. A place that is NaN gives NaN."""
    days = tt_days(tt)
    longitude, latitude = np.radians([(s.east_longitude_deg, s.latitude_deg) for s in sites]).T
    zenith = erfa.s2c(erfa.gmst82(J2000_JD, days - delta_t(days) / DAY_S) + longitude, latitude)
    zenith = erfa.trxp(erfa.pmat76(J2000_JD, days), zenith)
    sun = -erfa.pn(erfa.ufunc.plan94(J2000_JD, days, 3)[0]["p"])[1]
    with np.errstate(invalid="ignore"):
        field = erfa.s2c(np.radians(ra_deg), np.radians(dec_deg))
    sines = np.clip([(zenith * sun).sum(axis=1), (zenith * field).sum(axis=1)], -1, 1)
    return np.degrees(np.arcsin(sines[0])), np.degrees(np.arcsin(sines[1]))


def sky_warnings(names: Sequence[str], sun_deg: Floats, field_deg: Floats) -> list[str]:
    faults = {
        "The Sun is up": (sun_deg, sun_deg > HORIZON_DEG, "the clock, the day and the station"),
        "The field is below the horizon": (
            field_deg,
            field_deg < HORIZON_DEG,
            "the centre, the time and the station",
        ),
    }
    return [
        f"{what} in the middle of {name_some(listed)}. Check {advice}."
        for what, (altitude, is_wrong, advice) in faults.items()
        if (
            listed := [
                f"{names[i]} (at {altitude[i]:+.0f}°)" for i in np.flatnonzero(is_wrong).tolist()
            ]
        )
    ]
