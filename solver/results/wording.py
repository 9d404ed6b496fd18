"""Numbers as the command line, the pages and the dashboard all write them."""

import datetime
import math
from collections.abc import Mapping

from archive.base.units import Quantity

LEAST_IN_DECIMALS = 1e-7  # a smaller number is written with a power of ten

RADAR_AXES = {"delay": "delay", "doppler": "Doppler shift", "range_rate": "range rate"}
RADAR_UNITS = {"us": "µs", "Hz": "Hz", "km/d": "km/d"}

ERRORS_EXPLAINED = (
    "A formal error comes from the fit's covariance, and holds if the model of the noise is right. "
    "A jackknife error comes from leaving out each body in turn, so it also shows errors that one "
    "body's observations share. Quote the larger."
)
MOVING_EXPLAINED = (
    "A tie with a spin is moved to this epoch by it. Published errors are then taken as "
    "independent, since papers give no correlations."
)
ERROR_CHOICES = {
    "larger": "the larger of its formal and jackknife errors",
    "formal": "its formal errors",
    "jackknife": "its jackknife errors, where it has them",
}


def quantity(given: Quantity | None, written: Mapping[Quantity, str] | None = None) -> str:
    """To two decimals, or to as many as the error needs, unless it is `written` as in its paper."""
    if given is None:
        return ""
    if written and given in written:
        return written[given]
    value, sigma = given.value, given.sigma
    if not sigma:
        return (
            f"{value:,.0f}"
            if float(value).is_integer()
            else f"{value:.2f}"
            if abs(value) >= 0.1
            else f"{value:.2g}"
        )
    if (size := max(abs(value), sigma)) < LEAST_IN_DECIMALS:
        power = math.floor(math.log10(size))
        scaled = quantity(Quantity(value / 10**power, sigma / 10**power, given.unit))
        return " ± ".join(f"{each}e{power}" for each in scaled.split(" ± "))
    digits = decimals(sigma)
    return f"{value:.{digits}f} ± {sigma:.{digits}f}"


def decimals(sigma: float | None) -> int:
    return max(2, 1 - math.floor(math.log10(sigma))) if sigma else 2


def resampled(sigma: float | None, formal: Quantity, otherwise: str = "too few bodies") -> str:
    """An error, to the decimals of the formal one."""
    return otherwise if sigma is None else f"{sigma:.{decimals(formal.sigma)}f}"


def goodness(sigma0: float, as_chi2: bool) -> str:
    return f"χ²/dof = {sigma0**2:.3f}" if as_chi2 else f"σ₀ = {sigma0:.2f} mas"


def instant(tt: datetime.datetime) -> str:
    """An observation's time, to the nearest second."""
    return f"{(tt + datetime.timedelta(seconds=0.5)).isoformat(' ', 'seconds')} TT"


def in_sigmas(tension: float | None) -> str:
    return "" if tension is None else f"{tension:+z.1f}σ"
