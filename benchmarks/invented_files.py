"""Large files of invented observations, laid out as their publishers' are."""

import datetime
import random
from pathlib import Path

import mpc_designation
import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

LINES_A_BODY = 500
STATIONS = ("089", "691", "703", "704", "F51", "G96", "T05")
DATES = [f"{datetime.date(1990, 1, 1) + datetime.timedelta(n):%Y %m %d}" for n in range(12_000)]
CCDS, TRANSITS_A_BODY = 9, 33


def write_obs80(path: Path, count: int) -> None:
    """By body and then by date, as in the MPC's own files, four to a night."""
    draw = random.Random(1)
    with path.open("w") as file:
        for start in range(0, count, LINES_A_BODY):
            body = mpc_designation.pack(str(start // LINES_A_BODY + 1))
            nights = sorted(draw.sample(DATES, LINES_A_BODY // 4))
            for index in range(min(LINES_A_BODY, count - start)):
                date = f"{nights[index // 4]}.{draw.randrange(10**6):06d}"
                ra = (
                    f"{draw.randrange(24):02d} {draw.randrange(60):02d} {draw.uniform(0, 59):06.3f}"
                )
                degrees, minutes = draw.randint(-30, 30), draw.randrange(60)
                dec = f"{degrees:+03d} {minutes:02d} {draw.uniform(0, 59):05.2f}"
                rest = f"{'':9}{draw.uniform(15, 22):4.1f} VV{'':5}{draw.choice(STATIONS)}"
                file.write(f"{body:<14}C{date}{ra}{dec}{rest}\n")


def write_gaia_csv(path: Path, count: int) -> None:
    csv.write_csv(gaia_table(count), path)


def write_gaia_parquet(path: Path, count: int) -> None:
    parquet.write_table(gaia_table(count), path, row_group_size=100_000)


def gaia_table(count: int) -> pa.Table:
    """The 34 columns of `gaiafpr.sso_observation`, with all the digits of each number."""
    draw = np.random.default_rng(1)
    transit, ccd = np.divmod(np.arange(count), CCDS)
    number = transit // TRANSITS_A_BODY + 1

    def drifting(low: float, high: float) -> np.ndarray:
        """It changes in its fifth digit from one CCD to the next."""
        start = draw.uniform(low, high, transit[-1] + 1)[transit]
        return start + (high - low) * 1e-5 * draw.random(count)

    epoch = (
        1700 + transit % TRANSITS_A_BODY * 57 + draw.uniform(0, 50, count)[transit] + ccd * 5.6e-5
    )
    transit_id = 17_000_000_000_000_000 + transit * 7_654_321
    columns = {
        "solution_id": np.full(count, 4_167_557_769_573_408_785),
        "source_id": -4_284_967_296 + 10 * number,
        "denomination": np.char.add("invented", number.astype(str)),
        "transit_id": transit_id,
        "observation_id": transit_id * 10 + ccd + 1,
        "number_mp": number,
        "epoch": epoch,
        "epoch_err": np.full(count, 5.3635e-09),
        "epoch_utc": epoch - 0.001,
        "ra": drifting(0, 359),
        "dec": drifting(-30, 30),
    }
    for kind in ("systematic", "random"):
        columns |= {f"{axis}_error_{kind}": drifting(1, 500) for axis in ("ra", "dec")}
        columns[f"ra_dec_correlation_{kind}"] = drifting(-0.99, 0.99)
    for centre, size in (("", 1.0), ("_geocentric", 0.01)):
        for axis in ("x", "y", "z", "vx", "vy", "vz"):
            columns[f"{axis}_gaia{centre}"] = drifting(-size, size)
    columns["position_angle_scan"] = drifting(0, 359)
    columns["astrometric_outcome_ccd"] = np.where(draw.random(count) < 0.02, 32, 1)
    columns["astrometric_outcome_transit"] = np.ones(count, int)
    return pa.table(columns | {"fov": transit % 2, "is_rejected": draw.random(count) < 0.01})
