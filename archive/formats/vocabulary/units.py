"""Units, however they are spelt, and the factors between them."""

import math
import re
import warnings
from functools import lru_cache

from archive.base.units import AU_KM, DAY_S, YEAR_D

# "d", "h", "m" and "s" are left as they are: what they measure depends on the column.
SPELLINGS = {
    "hours": ("h", "hr", "hrs", "hour", "hours", "hourangle", "hms"),
    "deg": ("deg", "degs", "degree", "degrees", "dms", "°"),
    "rad": ("rad", "rads", "radian", "radians"),
    "arcmin": ("arcmin", "arcmins", "arcminute", "arcminutes", "amin", "′", "'"),
    "arcsec": ("arcsec", "arcsecs", "arcsecond", "arcseconds", "asec", "as", "″", '"'),
    "mas": ("mas", "milliarcsec", "milliarcsecond", "milliarcseconds"),
    "uas": ("uas", "μas", "µas", "microarcsec"),
    "d": ("d", "day", "days"),
    "min": ("m", "mn", "min", "mins", "minute", "minutes"),
    "s": ("s", "sec", "secs", "second", "seconds"),
    "ms": ("ms", "msec"),
    "yr": ("y", "yr", "yrs", "year", "years"),
    "cy": ("cy", "cty", "century"),
    "au": ("au",),
    "km": ("km",),
    "mm": ("mm",),
}
NAMES = {spelling: name for name, spellings in SPELLINGS.items() for spelling in spellings}

DEGREES_IN = {
    "hours": 15.0,
    "deg": 1.0,
    "d": 1.0,
    "rad": math.degrees(1),
    "arcmin": 1 / 60,
    "arcsec": 1 / 3600,
    "mas": 1 / 3.6e6,
    "uas": 1 / 3.6e9,
}
SECONDS_IN = {"ms": 1e-3, "s": 1.0, "min": 60.0, "hours": 3600.0, "d": DAY_S}
SECONDS_IN |= {"yr": YEAR_D * DAY_S, "cy": 100 * YEAR_D * DAY_S}
KM_IN = {"au": AU_KM, "km": 1.0, "mm": 1e-6}
MULTIPLE = re.compile(
    r"(0*\.?0*[1-9]\d{0,9}(?:\.\d+)?(?:e-?\d)?) ?([a-z][a-z/ ]*)"
)  # "0.01 arcsec"


def unit_name(written: str) -> str:
    """The key of SPELLINGS that is meant, or else the text."""
    return NAMES.get(written.strip().rstrip(".").casefold(), written)


@lru_cache(maxsize=1024)
def factor(written: str, wanted: str) -> float:
    """How many of the `wanted` unit there are in the `written` one: 1000 for "arcsec/yr", "mas/yr".

    Raises ValueError if it is unknown, or measures something else.
    """
    if multiple := MULTIPLE.fullmatch(written.strip()):
        return float(f"{float(multiple[1]) * factor(multiple[2], wanted):.15g}")
    ours = [[unit_name(part) for part in unit.split("/")] for unit in (written, wanted)]
    if len(ours[0]) == len(ours[1]) and None not in (ratios := list(map(_ratio, *ours))):
        size = math.prod(r if i == 0 else 1 / r for i, r in enumerate(ratios) if r)
        return float(f"{size:.15g}")  # so that an arcsecond is 1000 mas exactly
    return _by_astropy(written, wanted)


def _ratio(given: str, wanted: str) -> float | None:
    for sizes in (SECONDS_IN, DEGREES_IN, KM_IN):
        if given in sizes and wanted in sizes:
            return sizes[given] / sizes[wanted]
    return None


def _by_astropy(written: str, wanted: str) -> float:
    """For the notations of FITS, VOTable and the CDS, such as "mas.yr**-1" and "10-3s/a"."""
    from astropy import units

    if len(written) < 40:
        for notation in ("generic", "vounit", "cds"):
            try:
                with warnings.catch_warnings(action="ignore"):
                    size = float(units.Unit(written, format=notation).to(wanted))
            except (ValueError, TypeError, ArithmeticError):
                continue
            if 0 < size < math.inf:
                return size
    raise ValueError(f"the unit {written!r} cannot be converted to {wanted}")
