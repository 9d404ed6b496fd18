"""An invented delay and Doppler shift of one instant, as each format writes them."""

import json
from dataclasses import replace

from archive.base.record import Record

_ECHO = Record(
    *(1, "433", "253", "radar", "as written", "UTC", 55953, 6 * 3600 + 31 * 60.0, None, None),
    **{"bending": "none", "frequency_mhz": 8560.0, "transmitter": "252", "bounce": "centre"},
)
DELAY = replace(_ECHO, kind="delay", delay_us=179356850.12, rms_delay_us=2.5)
DOPPLER = replace(_ECHO, kind="doppler", doppler_hz=-3988.25, rms_doppler_hz=0.2)

FIELDS = ["des", "epoch", "value", "sigma", "units", "freq", "rcvr", "xmit", "bp"]
ROWS = [
    ["433", "2012-01-27 06:31:00", "1.7935685012e8", "2.5", "us", "8560", "-14", "-13", "C"],
    ["433", "2012-01-27 06:31:00", "-3988.25", "0.2", "Hz", "8560", "-14", "-13", "C"],
]
PAIR = (
    "00433         R2012 01 27.271528  17935685012  -      398825   8560 252      253",
    "00433         r2012 01 27.271528C         25             02         252      253",
)
RWO = (  # without the body's name, whose width differs between versions
    " R c   2012 01 27 06:31:00  26884915.47831   0.37474   0.37474 F     0.00000    -0.29979"
    "    -13  -14        0.80  1",
    " V c   2012 01 27 06:31:00      6034.11863   0.30259   0.30259 F     0.00000     0.10000"
    "    -13  -14        0.33  1",
)


def jpl_reply(**layout):
    return json.dumps({"data": ROWS, "count": "2", "fields": FIELDS}, **layout)


def measured(record):
    """What every format must agree on."""
    names = (
        *("kind", "designation", "station", "transmitter", "mjd", "seconds", "time_scale"),
        *("delay_us", "rms_delay_us", "doppler_hz", "rms_doppler_hz", "frequency_mhz", "bounce"),
    )
    return [getattr(record, name) for name in names]
