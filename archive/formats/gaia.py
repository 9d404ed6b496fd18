"""Gaia's table `sso_observation`, of DR2, DR3 and the Focused Product Release: a row for each CCD.

Epochs are TCB, and so is the scale of distances. Aberration has been removed from the directions.
"""

import logging
from collections.abc import Sequence
from functools import partial
from itertools import islice

import erfa
import numpy as np

from archive.base.designations import PROVISIONAL, canonical
from archive.base.errors import FrametieError
from archive.base.record import Reading, Record, Skipped
from archive.base.timescales import tdb_days, to_tt
from archive.base.units import AU_KM, DAY_S, J2000_JD
from archive.formats.containers.cells import boolean, identifier
from archive.formats.kernels import INSTALLED, open_kernel
from archive.formats.tables import MISSING, Table, number, optional_number, parse_rows

STATION = "258"
EPOCH_ZERO_MJD = 55197  # JD 2455197.5
MISSION_DAYS = (1400, 5600)  # Gaia flew from 2013 December to 2025 March
DR2_ENDS_DAY = 2336  # 2016 May 25, just after its last data
KM_PER_TCB_AU = AU_KM * (1 - erfa.ELB)  # IAU 2006 Resolution B3
BATCH_ROWS = 10_000

NOT_A_MINOR_PLANET = Skipped("moon or unidentified body")

BARYCENTRIC = ("x_gaia", "y_gaia", "z_gaia")
GEOCENTRIC = tuple(f"{name}_geocentric" for name in BARYCENTRIC)
SINCE_DR3 = ("transit_id", "denomination", "astrometric_outcome_ccd", *GEOCENTRIC)
OUTCOMES = ("astrometric_outcome_ccd", "astrometric_outcome_transit")
SPARE = ("observation_id", *OUTCOMES, "fov", "level_of_confidence")

# The columns of numbers, and the least and the most that each may hold.
NEEDED = {"epoch": MISSION_DAYS, "ra": (0, 360), "dec": (-90, 90)}
NEEDED |= dict.fromkeys((*BARYCENTRIC, *GEOCENTRIC), (-2, 2))
OPTIONAL = {
    "epoch_err": (0, 1e6),
    "g_mag": (-30, 40),
    "position_angle_scan": (-360, 360),
    **{f"{x}_error_{kind}": (0, 1e6) for x in ("ra", "dec") for kind in ("random", "systematic")},
    **{f"ra_dec_correlation_{kind}": (-1, 1) for kind in ("random", "systematic")},
}

log = logging.getLogger("frametie")


def is_header(columns: Sequence[str]) -> bool:
    names = {column.strip().lower() for column in columns}
    marks = ("number_mp", "observation_id", "x_gaia", GEOCENTRIC[0])
    return {"epoch", "ra", "dec"} <= names and not names.isdisjoint(marks)


def read_rows(table: Table) -> Reading:
    names = {column.lower() for column in table.columns}
    position = GEOCENTRIC if names.issuperset(GEOCENTRIC) else BARYCENTRIC
    transit = "observation_id" if "observation_id" in names else "transit_id"
    if missing := [name for name in ("number_mp", transit, *position) if name not in names]:
        raise FrametieError(
            f"{table.name} is from Gaia's sso_observation, but lacks {', '.join(missing)}. "
            f"Query it again with every column, or at least with {', '.join(GEOCENTRIC)}."
        )
    reading = parse_rows(table, partial(record_of, release_of(names), position))
    if position == GEOCENTRIC:
        return reading
    log.warning(
        f"{table.name} has no geocentric columns, so Gaia's place is taken against DE440's Earth. "
        "That is off by 20 km or more, or 14 mas at 2 au. Prefer DR3 or FPR with those columns."
    )
    return _made_geocentric(reading)


def release_of(names: set[str]) -> str:
    if "is_rejected" in names or "fov" in names:
        return "FPR"
    return "DR2" if names.isdisjoint(SINCE_DR3) else "DR3"


def record_of(
    release: str, position: Sequence[str], line: int, cells: dict[str, str]
) -> Record | Skipped:
    row = given(cells)

    def needed(name: str) -> float:
        return number(row.get(name, ""), name, *NEEDED[name])

    def optional(name: str) -> float | None:
        return optional_number(row.get(name, ""), name, *OPTIONAL[name])

    if (designation := designation_of(row)) is None:
        return NOT_A_MINOR_PLANET
    days, fraction = divmod(needed("epoch"), 1)
    if release == "DR2" and days > DR2_ENDS_DAY:  # its light bending would be modelled wrongly
        raise ValueError("the columns are those of DR2, but the epoch is later: add transit_id")
    x_km, y_km, z_km = (needed(name) * KM_PER_TCB_AU for name in position)
    epoch_error, mag = optional("epoch_err"), optional("g_mag")
    scan_angle = optional("position_angle_scan")
    return Record(
        line=line,
        designation=designation,
        station=STATION,
        technique="gaia",
        obs_time=row["epoch"],
        time_scale="TCB",
        mjd=EPOCH_ZERO_MJD + int(days),
        seconds=fraction * DAY_S,
        ra_deg=needed("ra") % 360,
        dec_deg=needed("dec"),
        bending="differential" if release == "DR2" else "full",
        caveat="rejected" if is_doubted(row) else None,
        rms_time_s=epoch_error * DAY_S if epoch_error else None,
        rms_ra_mas=optional("ra_error_random") or None,
        rms_dec_mas=optional("dec_error_random") or None,
        rms_corr=optional("ra_dec_correlation_random"),
        scan_angle_deg=None if scan_angle is None else scan_angle % 360,
        sys_ra_mas=optional("ra_error_systematic"),
        sys_dec_mas=optional("dec_error_systematic"),
        sys_corr=optional("ra_dec_correlation_systematic"),
        transit_id=_transit(row),
        consortium=release,
        mag=mag,
        band=None if mag is None else "G",
        observer_x_km=x_km,
        observer_y_km=y_km,
        observer_z_km=z_km,
        spare={name: row[name] for name in SPARE if name in row} or None,
    )


def given(cells: dict[str, str]) -> dict[str, str]:
    return {name.lower(): cell for name, cell in cells.items() if cell.lower() not in MISSING}


def is_doubted(row: dict[str, str]) -> bool:
    """By Gaia's fit of the orbit, or by its astrometry, whose outcome is 1 if all went well."""
    outcomes = {number(row[name], name, -1e9, 1e9) for name in OUTCOMES if name in row}
    return boolean(row.get("is_rejected", "0"), "is_rejected") or bool(outcomes - {1})


def designation_of(row: dict[str, str]) -> str | None:
    """Moons share their names with minor planets, so a name alone identifies nothing."""
    if number_mp := identifier(row.get("number_mp", "0"), "number_mp"):
        return canonical(str(number_mp))
    denomination = row.get("denomination", "")
    return canonical(denomination) if PROVISIONAL.fullmatch(denomination) else None


def _transit(row: dict[str, str]) -> int:
    if "transit_id" in row:
        return identifier(row["transit_id"], "transit_id")
    return identifier(row.get("observation_id", ""), "observation_id") // 10


def _made_geocentric(reading: Reading) -> Reading:
    """Take DE440's Earth from barycentric observers, although Gaia's barycentre is not DE440's."""
    with open_kernel(INSTALLED["de440"]) as de440:
        while items := list(islice(reading, BATCH_ROWS)):
            if records := [item for item in items if isinstance(item, Record)]:
                tt = to_tt([r.mjd for r in records], [r.seconds for r in records], "TCB")
                days = tdb_days(tt)
                earth_km = de440[0, 3].compute(J2000_JD, days) + de440[3, 399].compute(
                    J2000_JD, days
                )
                gaia_km = np.array(
                    [(r.observer_x_km, r.observer_y_km, r.observer_z_km) for r in records]
                )
                for r, place in zip(records, (gaia_km - earth_km.T).tolist(), strict=True):
                    r.observer_x_km, r.observer_y_km, r.observer_z_km = place
                    r.spare = {**(r.spare or {}), "observer_derived_with": "DE440"}
            yield from items
