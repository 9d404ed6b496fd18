"""The simulated plates of `tests.plates` as a curator's sheet, and catalogues of their stars."""

import csv

import numpy as np
from astropy.time import Time

from archive.catalogues.stars import Stars
from archive.formats.plate_columns import COLUMNS
from tests.plates import HIPPARCOS_JD, SCALE_ARCSEC_MM, hipparcos


def rows_of(plate, number, body="4", archive="nikolaev", decimals=7, **of_first_row):
    """The logbook has the plate's time in TT, unless `of_first_row` says otherwise."""
    names = [{"star": f"HIP {hip}"} for hip in plate.hip] + [{"body": body}]
    xy_mm = np.vstack([plate.stars.xy_mm, plate.targets.xy_mm])
    rows = [
        {"archive": archive, "plate": number, **name}
        | {"x_mm": f"{x:.{decimals}f}", "y_mm": f"{y:.{decimals}f}"}
        for name, (x, y) in zip(names, xy_mm, strict=True)
    ]
    rows[0] |= {
        "station": "089",
        "centre_ra": f"{plate.field.ra_deg:.7f}",
        "centre_dec": f"{plate.field.dec_deg:.7f}",
        "scale_arcsec_mm": f"{SCALE_ARCSEC_MM:.0f}",
        "date": Time(plate.field.jd_tt, format="jd", scale="tt", precision=4).iso,
        "clock": "TT",
        "pressure_hpa": plate.field.pressure_hpa,
        "temperature_c": plate.field.temperature_c,
        **of_first_row,
    }
    return rows


def write_sheet(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return path


def catalogue_of(plates, spin_mas_yr=(0, 0, 0), north_mas=0.0):
    """The plates' stars. A spin is catalogue minus true, and grows from Hipparcos's epoch."""
    table, vectors = hipparcos()
    on_plates = np.isin(table[:, 0], np.concatenate([plate.hip for plate in plates]))
    hip, ra, dec, pm_ra, pm_dec, mag = table[on_plates].T
    east = np.column_stack([-np.sin(ra), np.cos(ra), 0 * ra])
    north = np.cross(vectors[on_plates], east)
    drift = np.cross(vectors[on_plates], spin_mas_yr)
    return Stars(
        id=np.array([f"HIP {number:.0f}" for number in hip]),
        ra_deg=np.degrees(ra),
        dec_deg=np.degrees(dec) + north_mas / 3.6e6,
        epoch_jd=np.full(len(hip), HIPPARCOS_JD),
        pm_ra_mas_yr=pm_ra + (drift * east).sum(axis=1),
        pm_dec_mas_yr=pm_dec + (drift * north).sum(axis=1),
        parallax_mas=0 * hip,
        radial_velocity_km_s=0 * hip,
        mag=mag,
        covariance=np.zeros((len(hip), 5, 5)),
    )
