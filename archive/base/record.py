"""What a reader makes of a file: records, problems, and lines that it passes over."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from archive.base.errors import Problem

# A "separation" row is one end of a measured separation. Its place means nothing on its own.
# A "delay" or "doppler" row is a radar echo, and has no place.
Kind = Literal["position", "abscissa", "separation", "delay", "doppler"]
RADAR_KINDS: tuple[Kind, ...] = ("delay", "doppler")

# Where an echo is taken to have come from: the body's centre of mass, or its nearest surface.
Bounce = Literal["centre", "surface"]

# "UT" is civil Greenwich time, whichever kind it was: UT1 before 1962 and UTC since.
Scale = Literal["UT", "UT1", "UTC", "TT", "TDB", "TCB"]

Technique = Literal[
    "photographic",
    "ccd",
    "cmos",
    "video",
    "transit_circle",
    "micrometer",
    "encoder",
    "occultation",
    "normal_place",
    "offset",
    "hipparcos",
    "tycho",
    "gaia",
    "radar",
    "unknown",
]

# How much of the Sun's light bending a published direction still holds:
#   differential  the body's, less that of a star in the same direction (measured against stars)
#   none          all of it was taken out (Hipparcos, Tycho)
#   full          none of it was taken out (Gaia DR3 and FPR)
Bending = Literal["differential", "none", "full"]

# Why a record is archived but never fitted:
#   withdrawn      its source deleted or replaced it
#   rejected       its source's own pipeline rejected it
#   no_scan_angle  the MPC's copy of a Hipparcos abscissa, which is not a position
#   offset         measured from another body
#   ambiguous      one of several candidates for the same transit
Caveat = Literal["withdrawn", "rejected", "no_scan_angle", "offset", "ambiguous"]


@dataclass(slots=True)
class Record:
    """One observation. Apart from the time, its fields are columns of the table `observation`."""

    line: int  # of the source, from 1; the first one where a record spans several
    designation: str  # in the one spelling of `archive.base.designations`
    station: str
    technique: Technique
    obs_time: str  # as written
    time_scale: Scale
    mjd: int  # the day, in `time_scale`
    seconds: float  # since that day began; 86400 and above only within a leap second
    ra_deg: float | None  # on J2000 axes; None for radar
    dec_deg: float | None
    kind: Kind = "position"
    bending: Bending = "differential"
    caveat: Caveat | None = None

    # Where `ra_deg` and `dec_deg` had to be derived from another frame: the place as written.
    written_ra: str | None = None
    written_dec: str | None = None
    written_frame: str | None = None

    # One unit of the last digit written. RA is not multiplied by cos δ.
    prec_time_s: float | None = None
    prec_ra_mas: float | None = None
    prec_dec_mas: float | None = None

    # The observer's own errors. RA is multiplied by cos δ.
    rms_time_s: float | None = None
    rms_ra_mas: float | None = None
    rms_dec_mas: float | None = None
    rms_corr: float | None = None

    # Scanning satellites. The systematic error is shared by the rows of one transit.
    scan_angle_deg: float | None = None  # from north through east
    rms_scan_mas: float | None = None
    sys_ra_mas: float | None = None
    sys_dec_mas: float | None = None
    sys_corr: float | None = None
    transit_id: int | None = None
    consortium: str | None = None  # who reduced it: NDAC, FAST, TDAC, DR2, DR3, FPR

    catalogue: str | None = None  # of the reference stars, by its ADES name
    mag: float | None = None
    band: str | None = None

    # An observer in space: geocentric, on ICRF axes.
    observer_x_km: float | None = None
    observer_y_km: float | None = None
    observer_z_km: float | None = None

    # A roving observer: WGS 84.
    east_longitude_deg: float | None = None
    latitude_deg: float | None = None
    height_m: float | None = None

    # Radar. The time is that of reception, and `station` is the receiver.
    delay_us: float | None = None  # there and back
    rms_delay_us: float | None = None
    doppler_hz: float | None = None  # received minus transmitted
    rms_doppler_hz: float | None = None
    range_rate_km_d: float | None = None  # −c Δf / 2f, where a file gives no frequency
    rms_range_rate_km_d: float | None = None
    frequency_mhz: float | None = None
    transmitter: str | None = None
    bounce: Bounce | None = None

    spare: dict[str, Any] | None = None  # fields of the format that have no column

    # The three below are not stored with the observation.
    aliases: tuple[str, ...] = ()  # other designations that the record gives to the same body
    called: tuple[str, ...] = ()  # what else a table calls the body: checked, and not registered
    lines: int = 1  # how many lines of the file it spans


class Skipped(NamedTuple):
    """Lines that hold no observation, so that every line of a file is accounted for."""

    what: str  # "blank", "header", "comment", ...
    lines: int = 1


# What a reader skips to say that the file holds simulated observations, not real ones.
SIMULATED = "label of simulated data"

Reading = Iterator[Record | Problem | Skipped]
