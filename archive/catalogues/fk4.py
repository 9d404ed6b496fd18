"""Carrying a catalogue from the FK4 at the equinox B1950 to the FK5 on J2000 axes."""

from dataclasses import replace

import erfa
import numpy as np

from archive.base.units import J2000_JD, MAS_PER_RAD
from archive.catalogues.stars import Stars, east_and_north, moved

B1950_JD = sum(erfa.epb2jd(1950.0))
NOTE = "carried from FK4 B1950 to FK5 J2000 at import"


def to_fk5(stars: Stars) -> Stars:
    """By Standish 1982 and Aoki et al. 1983, as in ERFA: E-terms, equinox and precession.

    A star without a proper motion stays at its epoch.
    """
    moving = stars.has_motion
    old = moved(stars, B1950_JD)
    ra, dec = np.radians(old.ra_deg), np.radians(old.dec_deg)
    pm_ra, pm_dec = np.nan_to_num([old.pm_ra_mas_yr, old.pm_dec_mas_yr]) / MAS_PER_RAD
    distance = (old.parallax_mas / 1000, old.radial_velocity_km_s)
    *place, ra_rate, dec_rate, _, _ = erfa.fk425(ra, dec, pm_ra / np.cos(dec), pm_dec, *distance)
    new_ra, new_dec = np.where(moving, place, erfa.fk45z(ra, dec, erfa.epb(old.epoch_jd, 0)))

    # The errors move with the star, and then turn with the meridian.
    later = moved(stars, J2000_JD)
    axes = east_and_north(np.radians(later.ra_deg), np.radians(later.dec_deg))
    partials = np.tile(np.eye(5), (len(stars), 1, 1))
    turn = east_and_north(new_ra, new_dec) @ erfa.pmat76(B1950_JD, 0).T @ axes.mT
    partials[:, :2, :2] = partials[:, 3:, 3:] = turn
    return replace(
        later,
        ra_deg=np.degrees(new_ra) % 360,
        dec_deg=np.degrees(new_dec),
        pm_ra_mas_yr=np.where(moving, ra_rate * np.cos(new_dec) * MAS_PER_RAD, np.nan),
        pm_dec_mas_yr=np.where(moving, dec_rate * MAS_PER_RAD, np.nan),
        covariance=partials @ later.covariance @ partials.mT,
    )
