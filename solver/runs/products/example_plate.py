"""Writing the files of one simulated plate, with which a curator can go from logbook to report."""

import io
import math
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np
from sqlalchemy import Connection

from archive.base.errors import FrametieError
from archive.base.timescales import MJD_ZERO, Floats, tdb_days, to_tt, tt_days
from archive.base.units import J2000_JD, MAS_PER_RAD, YEAR_D
from archive.plates.reduction.inputs import Field
from archive.plates.reduction.projection import east_north, ra_dec_deg, unit
from archive.plates.scans.loading import SIMULATED_KEY
from solver.observing.sight import astrometric_directions
from solver.observing.stations import geocentric_au
from solver.runs.prepare.loading import station_place
from solver.runs.products.crossings import model_and_orbits
from solver.simulation import plates
from solver.spec.definition import Spec

PLATE, STATION = "simulated-tutorial/1", "089"
START_UT, DURATION_S = datetime(1999, 1, 8, 21, 10), 2700
# Six that were close together on that night, each with its magnitude.
BODIES = {"389": 11.1, "943": 12.8, "877": 13.5, "1171": 13.5, "1214": 15.1, "710": 15.8}
UNKNOWN_PX, UNKNOWN_MAG = np.array([(795.0, 1597.0), (805.0, 1603.0)]), 15.0
CATALOGUED_MAG, CATALOGUE_EPOCH = 17.5, 2016.0
FILES = ("logbook.csv", "scan.fits", "stars.csv", "header.toml")

HEADER = """\
# SIMULATED: the header of a report on a plate that was never taken.
submitter = "A. Curator"
measurers = ["A. Curator"]

[telescope]
design = "Astrograph"
aperture_m = 0.4
"""


class ExamplePlate(NamedTuple):
    files: list[Path]  # as in FILES
    truth: Floats  # (bodies, 2): RA and Dec at mid-exposure, in degrees


def write_example_plate(connection: Connection, folder: Path, clock_error_s: float) -> ExamplePlate:
    """The logbook's times are early by `clock_error_s`. It never overwrites a file."""
    paths = [folder / name for name in FILES]
    if taken := [path for path in paths if path.exists()]:
        raise FrametieError(f"{taken[0]} already exists: move it, or name another folder.")
    random, place_km = np.random.default_rng(1999), station_place(connection, STATION)
    day = np.datetime64(START_UT.date())
    seconds = START_UT.hour * 3600 + START_UT.minute * 60 + np.array([0, 0.5, 1]) * DURATION_S
    tt = to_tt(np.full(3, (day - MJD_ZERO) // np.timedelta64(1, "D")), seconds, "UT")
    starts, middles, ends = _directions(connection, tt, place_km)

    axis = unit((middles.min(axis=0) + middles.max(axis=0)) / 2)
    longitude, latitude, height_m = erfa.gc2gd(erfa.WGS84, place_km * 1000)
    jd_tt = J2000_JD + float(tt_days(tt[1]))
    field = Field(jd_tt, math.degrees(longitude), math.degrees(latitude), height_m)
    camera = plates.Camera(field, axis)
    stars, mags = plates.invent_stars(axis, random)
    scan = plates.expose(
        np.vstack([camera.pixels(np.vstack([stars, starts])), UNKNOWN_PX[0]]),
        np.vstack([camera.pixels(np.vstack([stars, ends])), UNKNOWN_PX[1]]),
        np.concatenate([mags, [*BODIES.values(), UNKNOWN_MAG]]),
        random,
    )
    listed = mags < CATALOGUED_MAG
    contents = [
        _logbook(axis, clock_error_s).encode(),
        _as_fits(scan),
        _catalogue(stars[listed], mags[listed], jd_tt, random).encode(),
        HEADER.encode(),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    return ExamplePlate(paths, np.column_stack(ra_dec_deg(middles)))


def _directions(connection: Connection, tt: np.ndarray, place_km: np.ndarray) -> np.ndarray:
    """(times, bodies, 3), by the archive's starting orbits."""
    first, last = tdb_days(tt[[0, -1]]).tolist()
    spec = Spec.from_mapping(
        {"name": "plate", "frame": {"epoch_jd": J2000_JD + first}}, "the plate"
    )
    model, orbits = model_and_orbits(connection, spec, list(BODIES), first, last)
    which, times = np.tile(np.arange(len(BODIES)), len(tt)), tt.repeat(len(BODIES))
    observer = geocentric_au(np.tile(place_km, (len(times), 1)), tt_days(times))
    found = astrometric_directions(model.system, orbits, which, tdb_days(times), observer)
    return found.reshape(len(tt), len(BODIES), 3)


def _logbook(axis: Floats, clock_error_s: float) -> str:
    ra_deg, dec_deg = ra_dec_deg(axis)
    start = START_UT - timedelta(seconds=round(clock_error_s))
    side_deg = plates.SIDE_PX * plates.SCALE_ARCSEC_PX / 3600
    cells = dict(zip(("archive", "plate"), PLATE.split("/"), strict=True)) | {
        "station": STATION,
        "telescope": "simulated astrograph",
        "centre_ra": f"{ra_deg:.1f}",  # as roughly as a logbook has it
        "centre_dec": f"{dec_deg:.1f}",
        "width_deg": f"{side_deg:.1f}",
        "height_deg": f"{side_deg:.1f}",
        "scale_arcsec_px": f"{plates.SCALE_ARCSEC_PX:.1f}",
        "date": f"{start:%Y-%m-%d}",
        "clock": "UT",
        "start": f"{start:%H:%M:%S}",
        "duration_s": str(DURATION_S),
        "limiting_mag": "17.5",
    }
    rows = (",".join(cells), ",".join(cells.values()))
    return "\n".join(["# SIMULATED: this plate was never taken.", *rows, ""])


def _as_fits(scan: np.ndarray) -> bytes:
    from astropy.io import fits

    image = fits.PrimaryHDU(scan)
    image.header[SIMULATED_KEY] = (True, "SIMULATED: this plate was never taken")
    image.writeto(out := io.BytesIO())
    return out.getvalue()


def _catalogue(stars: Floats, mags: Floats, jd_tt: float, random: np.random.Generator) -> str:
    """In the layout of an extract of Gaia, with proper motions and its epoch."""
    motions = random.normal(0, 12, (len(stars), 2)).round(3)
    years = CATALOGUE_EPOCH - 2000 - (jd_tt - J2000_JD) / YEAR_D
    moved = stars + (motions[:, None] @ east_north(stars))[:, 0] * years / MAS_PER_RAD
    rows = (
        f"SIM {n},{CATALOGUE_EPOCH},{ra:.9f},{dec:.9f},{east},{north},{mag:.2f}"
        for n, (ra, dec, (east, north), mag) in enumerate(
            zip(*ra_dec_deg(moved), motions, mags, strict=True), 1
        )
    )
    heading = "source_id,ref_epoch,ra,dec,pmra,pmdec,phot_g_mean_mag"
    return "\n".join(["# SIMULATED: these stars are invented.", heading, *rows, ""])
