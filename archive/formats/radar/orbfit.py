"""The radar lines of OrbFit's .rwo files: R for a range, and V for a range rate.

A range is c τ / 2 in km, and becomes the delay τ again. A range rate is −c Δf / 2f in km/day. The
file does not give the frequency f, so the rate is stored as it stands.
"""

import re

from archive.base.designations import canonical
from archive.base.record import Bounce, Record
from archive.base.units import LIGHT_KM_S
from archive.formats.radar import echoes

NUMBER = r" *(-?\d*\.\d{5}|\*+)"  # Fortran leaves no blank before one that fills its field
LINE = re.compile(
    rf"(.+?) ([RV]) ([cs]) (.) (\d{{4}} \d\d \d\d \d\d:\d\d:\d\d){NUMBER * 3} [TF]{NUMBER * 2}"
    r" +(\S+) +(\S+) +(\S+) +(\d)",
    re.A,
)
BOUNCES: dict[str, Bounce] = {"c": "centre", "s": "surface"}
US_PER_KM = 2e6 / LIGHT_KM_S


def record(line: int, written: str) -> Record:
    if (match := LINE.fullmatch(written)) is None or "*" in match[6] + match[7]:
        raise ValueError(
            "a radar line needs R or V, c or s, a date and time, five numbers with five decimals, "
            "two stations, χ and a selection flag"
        )
    body, kind, bounce, note, epoch, value, sigma, *fit, sender, receiver, chi, used = (
        match.groups()
    )
    scale, unit = (US_PER_KM, "us") if kind == "R" else (1.0, "km_d")
    found = echoes.echo(
        line,
        (canonical(body),),
        echoes.epoch(epoch),
        "delay_us" if kind == "R" else "range_rate_km_d",
        round(float(value) * scale, 5),
        round(float(sigma) * scale, 5),
        receiver=receiver,
        transmitter=sender,
        bounce=BOUNCES[bounce],
    )
    # These describe OrbFit's fit, not the observation.
    found.spare = {
        f"orbfit_{name}_{unit}": round(float(text) * scale, 5)
        for name, text in zip(("rms", "bias", "residual"), fit, strict=True)
        if "*" not in text
    }
    found.spare |= {"orbfit_chi": float(chi)} if "*" not in chi else {}
    found.spare |= {"orbfit_selected": used != "0"} | ({"note": note} if note != " " else {})
    return found
