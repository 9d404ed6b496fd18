"""Places in the frames that observers published, carried to astrometric places in the ICRS."""

import re
from collections.abc import Sequence
from functools import lru_cache

import erfa
import numpy as np

from archive.base.timescales import Floats
from archive.base.units import J2000_JD
from archive.formats.tables import loose

ICRS = "ICRS"  # and any place on J2000 axes that is to be stored as it is
FRAMES = {
    ICRS: ("icrs", "icrf", "j2000", "j20000", "2000", "20000"),
    "FK5": ("fk5", "fk5j2000", "fk5j20000"),
    "B1950": ("fk4",),
    "mean": ("mean", "meanofdate", "meanplace", "meanplaceofdate"),
    "apparent": (
        "apparent",
        "apparentofdate",
        "apparentplace",
        "apparentplaceofdate",
        "app",
        "gappt",
    ),
    "FK4-mean": ("fk4mean",),
    "FK4-apparent": ("fk4apparent",),
}
BESSELIAN = re.compile(r"(?:fk4[ -]?)?b?(1[789]\d\d)(?:\.0*)?", re.A | re.I)
JULIAN = re.compile(r"(?:fk5[ -]?j?|j)((?:1[89]|2[01])\d\d(?:\.\d+)?)", re.A | re.I)
EQUINOX = re.compile(r"([BJ]?)(\d{4}(?:\.\d*)?)")
FK5_BEGINS = 1984  # an equinox that names no system is the FK4's before this year, as in FITS

# The elliptic part of annual aberration, which FK4 mean places include (rad, on B1950 axes; the
# vector A of ERFA's fk45z). It is taken as fixed in space: it moves by 2 mas a century.
E_TERMS = np.array([-1.62557e-6, -0.31919e-6, -0.13843e-6])


@lru_cache(maxsize=1024)
def frame_name(written: str) -> str:
    """A key of FRAMES, an FK4 equinox such as "B1900", or an FK5 one such as "J1975"."""
    if match := BESSELIAN.fullmatch(written.strip()):
        return f"B{match[1]}"
    if (match := JULIAN.fullmatch(written.strip())) and float(match[1]) != 2000:
        return f"J{float(match[1]):g}"
    for name, spellings in FRAMES.items():
        if loose(written) in spellings:
            return name
    raise ValueError(
        f"the frame {written!r} is not one of {', '.join(FRAMES)}, "
        "or an equinox such as B1900 or J1975"
    )


def frame_of(names: Sequence[str]) -> str:
    """The one frame that several words name together, such as "FK5" and "1975.0".

    Raises ValueError where they contradict each other, or leave it open.
    """
    years = {m.groups() for name in names if (m := EQUINOX.fullmatch(name.strip().upper()))}
    systems = {
        "FK4" if loose(name) == "fk4" else frame_name(name)
        for name in names
        if not EQUINOX.fullmatch(name.strip().upper())
    }
    values, letters = {float(year) for _, year in years}, {letter for letter, _ in years} - {""}
    of_date = systems & {"mean", "apparent"}
    if not values and len(of_date) == 1 and systems - of_date in ({"FK4"}, {"FK5"}):
        return "FK4-" * ("FK4" in systems) + of_date.pop()
    if not values and len(systems) == 1:
        return frame_name(systems.pop())
    if len(values) == 1 and len(systems) <= 1:
        year, system = values.pop(), next(iter(systems), None)
        is_old = letters == {"B"} or (not letters and year < FK5_BEGINS and system != "FK5")
        if is_old and year.is_integer() and year < 2000 and system in (None, "FK4", f"B{year:g}"):
            return f"B{year:g}"
        if not is_old and year == 2000 and system in (None, ICRS, "FK5"):
            return system or ICRS
        if not is_old and system == ICRS and year >= FK5_BEGINS:
            return ICRS  # which has no equinox, so the year is an epoch
        if not is_old and (system == "FK5" or (system is None and year.is_integer())):
            return frame_name(f"J{year:g}")
    raise ValueError(f"{' with '.join(dict.fromkeys(names))} does not name one frame")


def to_icrs(frame: str, ra_deg: Floats, dec_deg: Floats, tt_days: Floats) -> tuple[Floats, Floats]:
    """Places (n,) at their epochs of observation, in days from J2000."""
    place = erfa.s2c(np.radians(ra_deg), np.radians(dec_deg))
    year = erfa.epb(J2000_JD, tt_days)
    match frame:
        case "FK5":
            place = _from_fk5(place, tt_days)
        case "mean":
            place = erfa.trxp(erfa.pmat06(J2000_JD, tt_days), place)
        case "apparent":
            place = _astrometric(erfa.trxp(erfa.pnm06a(J2000_JD, tt_days), place), tt_days)
        case "FK4-mean":
            place = _from_fk4(erfa.rxp(_newcomb_to_1950(year), place), tt_days)
        case "FK4-apparent":
            mean = erfa.trxp(erfa.nutm80(J2000_JD, tt_days), place)
            place = erfa.rxp(_newcomb_to_1950(year), mean)
            # An apparent place has no E-terms of its own, so these are added only to be removed.
            place = place + E_TERMS - (place @ E_TERMS)[:, None] * place
            place = _astrometric(_from_fk4(place, tt_days), tt_days)
        case _ if frame.startswith("J"):
            _, precession, _ = erfa.bp06(*erfa.epj2jd(float(frame[1:])))
            place = _from_fk5(erfa.trxp(precession, place), tt_days)
        case _:
            equinox = np.full_like(year, float(frame[1:]))
            place = _from_fk4(erfa.rxp(_newcomb_to_1950(equinox), place), tt_days)
    ra, dec = erfa.c2s(place)
    return np.degrees(erfa.anp(ra)) % 360, np.degrees(dec)


def _from_fk5(place: Floats, tt_days: Floats) -> Floats:
    return erfa.s2c(*erfa.fk5hz(*erfa.c2s(place), J2000_JD, tt_days))


def _from_fk4(place: Floats, tt_days: Floats) -> Floats:
    """The FK4 turns against an inertial frame, so the epoch of observation matters."""
    fk5 = erfa.fk45z(*erfa.c2s(place), erfa.epb(J2000_JD, tt_days))
    return _from_fk5(erfa.s2c(*fk5), tt_days)


def _astrometric(place: Floats, tt_days: Floats) -> Floats:
    """Remove annual aberration and the Sun's light bending, both as for a star.

    Light time stays in, as it does in a place measured against stars on a plate.
    """
    return erfa.s2c(*erfa.aticq(*erfa.c2s(place), erfa.apcg13(J2000_JD, tt_days)))


def _newcomb_to_1950(year: Floats) -> Floats:
    """Newcomb's precession (n, 3, 3) from Besselian years, with the angles that Astropy uses."""
    start, span = (year - 1850) / 1000, (1950 - year) / 1000
    rate = 23035.545 + 139.720 * start + 0.060 * start**2
    zeta = span * (rate + span * (30.240 - 0.27 * start + span * 17.995))
    z = span * (rate + span * (109.480 + 0.39 * start + span * 18.325))
    tilt_rate = 20051.12 - 85.29 * start - 0.37 * start**2
    theta = span * (tilt_rate - span * (42.65 + 0.37 * start + span * 41.8))
    turned = erfa.ry(theta * erfa.DAS2R, erfa.rz(-zeta * erfa.DAS2R, np.eye(3)))
    return erfa.rz(-z * erfa.DAS2R, turned)
