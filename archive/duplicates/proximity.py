"""Which observations agree in body, time and place, as far as their digits go."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from archive.base.units import MAS_PER_DEG

Columns = dict[str, NDArray[Any]]

FINEST_S = 0.001  # closer than these, two numbers are the same however they were written
FINEST_MAS = 0.1
MARGIN = 1.001  # a difference of exactly one last digit must not hang on floating point

# The MPC's copies of Tycho positions from June 1992 are a second early, as if that month's closing
# leap second had already passed. Tycho's distinct transits are twenty minutes apart.
TYCHO_SLACK_S = 1.0


def take(rows: Columns, which: NDArray[Any]) -> Columns:
    return {name: values[which] for name, values in rows.items()}


def close_pairs(rows: Columns) -> dict[tuple[int, int], float]:
    """Ids from different sources that agree to the coarser one's last digit, and how nearly.

    The rows are in order of `body`, an index under 2**18, and then of time.
    """
    step_s = np.fmax(rows["prec_time_s"], FINEST_S) + rows["is_tycho"] * TYCHO_SLACK_S
    rows = rows | {"step_s": step_s}
    key_ms = (rows["body"].astype(np.int64) << 45) + rows["tt"].astype(np.int64) // 1000
    reach_ms = np.ceil(step_s * MARGIN * 1000).astype(np.int64) + 1
    start = np.searchsorted(key_ms, key_ms - reach_ms)
    stop = np.searchsorted(key_ms, key_ms + reach_ms, "right")

    pairs: dict[tuple[int, int], float] = {}
    seeking, offset = np.flatnonzero(stop - start > 1), 0
    while seeking.size:
        a, b = take(rows, seeking), take(rows, start[seeking] + offset)
        gaps = _gaps(a, b)
        close = (gaps <= MARGIN).all(axis=0) & (a["source_id"] != b["source_id"])
        ids = np.sort([a["id"][close], b["id"][close]], axis=0).tolist()
        distances = np.linalg.norm(gaps[:, close], axis=0).tolist()
        pairs.update(zip(zip(*ids, strict=True), distances, strict=True))
        offset += 1
        seeking = seeking[start[seeking] + offset < stop[seeking]]
    return pairs


def _gaps(a: Columns, b: Columns) -> NDArray[np.float64]:
    """Differences in time, RA and Dec (3, n), in last digits: some writers round and some cut.

    A fourth row is the difference of radar echoes, in their errors, so that a value that JPL has
    revised is still the same measurement.
    """

    def step_deg(name: str) -> NDArray[np.float64]:
        return np.fmax(np.fmax(a[name], b[name]), FINEST_MAS) / MAS_PER_DEG

    seconds = np.abs(a["tt"] - b["tt"]) / np.timedelta64(1, "s")
    ra_deg = np.abs(a["ra_deg"] - b["ra_deg"])
    return np.array(
        [
            seconds / np.maximum(a["step_s"], b["step_s"]),
            np.minimum(ra_deg, 360 - ra_deg) / step_deg("prec_ra_mas"),
            np.abs(a["dec_deg"] - b["dec_deg"]) / step_deg("prec_dec_mas"),
            np.abs(a["echo"] - b["echo"])
            / np.abs([a["rms_echo"], b["rms_echo"]]).max(0, initial=1e-9),
        ]
    )
