"""What an image's FITS header says of its place, its time and its detector."""

import math
import re
import warnings
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from archive.base import text
from archive.base.errors import FrametieError
from archive.base.timescales import Floats
from archive.plates.scans import fits_files

Header = dict[str, Any]

# A first guess needs no more than these, and WCSLIB is not safe with all that a header may claim.
WCS_KEY = re.compile(
    r"(CTYPE|CUNIT|CRVAL|CRPIX|CDELT|CROTA)[12]|(CD|PC)[12]_[12]|(LON|LAT)POLE|EQUINOX|EPOCH"
    r"|RADEC?SYS|PV[12]_[1-3]?\d|[AB]_(ORDER|\d_\d)"
)
HIGHEST_SIP_ORDER = 9
PIXEL_SIZES_UM = ("PIXSIZE1", "XPIXELSZ", "XPIXSZ")  # of APPLAUSE, the DSS and MaxIm DL
SCALES_ARCSEC = ("PIXSCALE", "SECPIX", "SECPIX1", "PIXSCAL1")
POINTINGS = (("RA_DEG", "DEC_DEG"), ("RA", "DEC"), ("OBJCTRA", "OBJCTDEC"))
OF_A_CCD = ("RDNOISE", "READNOIS", "CCDSUM", "CCD-TEMP", "CCDTEMP", "EGAIN")
FIRST_CCD_YEAR = 1976
CLOCKS = {"UTC": "UT", "UT": "UT", "UT1": "UT1", "GMT": "UT", "TT": "TT", "ET": "TT", "TDT": "TT"}
MJD_ZERO = datetime(1858, 11, 17)


def header_of(cards: Any) -> Header:
    """The values of an Astropy header, or of its text. A card that is not legal is passed over."""
    from astropy.io import fits

    values: Header = {}
    with warnings.catch_warnings(action="ignore"):
        if isinstance(cards, str):
            cards = fits.Header.fromstring(cards, sep="\n" * ("\n" in cards))
        for card in cards.cards:
            try:
                key, value = card.keyword, card.value
            except (fits.VerifyError, ValueError):
                continue
            is_number = isinstance(value, int | float) and math.isfinite(value)
            if is_number or (isinstance(value, str) and value.isprintable() and value.isascii()):
                values.setdefault(key, value)
    return values


def read_header(path: Path) -> Header:
    """Of a FITS file such as astrometry.net's .wcs, or of cards as text such as SCAMP's .head."""
    with text.open_content(path) as content, fits_files.damage_reported(str(path), "a header"):
        start = content.read(fits_files.BLOCK_BYTES)
        if start.startswith(fits_files.SIGNATURE) and b"\n" not in start:
            headers = [header_of(part.header) for part in fits_files.parts_of(content, str(path))]
            return next((header for header in headers if "CRVAL1" in header), headers[0])
        return header_of(text.read_settings(path).encode("ascii", "replace").decode() + "\n")


def wcs_cards(header: Header, x: Floats, y: Floats) -> str | None:
    """The header's WCS as text, if any. Raises ValueError if it cannot place these pixels."""
    from astropy.io import fits

    kept = {key: value for key, value in header.items() if WCS_KEY.fullmatch(key)}
    if "CRVAL1" not in kept:
        return None
    if not {"CD1_1", "CD1_2", "CDELT1", "PC1_1"} & kept.keys():
        raise ValueError("it has no scale")
    if any(kept.get(f"{axis}_ORDER", 0) not in range(HIGHEST_SIP_ORDER + 1) for axis in "AB"):
        raise ValueError(f"its SIP terms are not of an order up to {HIGHEST_SIP_ORDER}")
    kept = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN"} | kept  # SCAMP may leave them out
    try:
        cards = fits.Header(kept).tostring(sep="\n", padding=False, endcard=False)
        corners = [x.min(), x.max(), x.min(), x.max()], [y.min(), y.min(), y.max(), y.max()]
        vectors = by_wcs(cards, *np.array(corners))
    except Exception as error:  # WCSLIB's are of many kinds, and say the most in their last line
        raise ValueError(text.quotable(str(error).strip().rpartition("\n")[2])[:200]) from None
    if not (vectors @ vectors[0] > 0.5).all():
        raise ValueError("it spreads the sources over more than 60°, or off the sky")
    return str(cards)


def by_wcs(cards: str, x: Floats, y: Floats) -> Floats:
    """Unit vectors in the ICRS, for pixels that count from 1."""
    from astropy.io import fits
    from astropy.wcs import WCS

    with warnings.catch_warnings(action="ignore"):
        wcs = WCS(fits.Header.fromstring(cards, sep="\n"), naxis=2)
        if not wcs.has_celestial:
            raise ValueError("its axes are not on the sky")
        return wcs.pixel_to_world(x - 1, y - 1).icrs.cartesian.xyz.value.T


def positive(header: Header, *keys: str) -> float | None:
    """The first of these that is a number above 0."""
    values = (header.get(key) for key in keys)
    return next((float(v) for v in values if type(v) in (int, float) and 0 < v < 1e9), None)  # type: ignore[operator,arg-type]


def technique_of(header: Header, year: int) -> str:
    is_ccd = year >= FIRST_CCD_YEAR and not header.keys().isdisjoint(OF_A_CCD)
    return "ccd" if is_ccd and "EMULSION" not in header else "photographic"


def time_cells(header: Header, name: str, duration_s: float | None) -> dict[str, Any]:
    """The exposure's time, as a sheet of plates gives it. DATE-OBS is taken for its start."""
    system = str(header.get("TIMESYS", "UTC")).strip().upper()
    if system not in CLOCKS:
        raise FrametieError(f"{name} keeps its time in {system}: give the middle in UT, as --date.")
    for which, suffix in (("middle", "AVG"), ("start", "BEG"), ("start", "OBS")):
        if moment := _moment(header, suffix):
            if which == "start" and not duration_s:
                raise FrametieError(
                    f"{name} has the exposure's start and no EXPTIME: give --duration-s."
                )
            clock = moment.time().isoformat("microseconds")
            return {"date": moment.date().isoformat(), which: clock, "clock": CLOCKS[system]}
    raise FrametieError(
        f"The archive has no such plate, and {name} does not say when it was taken. "
        "Load its logbook with `frametie plates add`, or give --date."
    )


def _moment(header: Header, suffix: str) -> datetime | None:
    written = str(header.get(f"DATE-{suffix}", "")).strip().removesuffix("Z")
    if suffix == "OBS" and "T" not in written:
        written += f"T{str(header.get('TIME-OBS') or header.get('UTSTART')).strip()}"
    try:
        if (moment := datetime.fromisoformat(written)).tzinfo is None and "T" in written:
            return moment
    except ValueError:
        pass
    mjd = positive(header, f"MJD-{suffix}")
    return MJD_ZERO + timedelta(mjd) if mjd and mjd % 1 and mjd < 1e5 else None
