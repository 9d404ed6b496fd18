"""Any number of residuals as sums in bins, and a bounded sample that holds the worst of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from solver.arrays import Floats, Integers
from solver.equations.condition import AXES, SCAN

Records = NDArray[Any]

POINT = np.dtype(
    [
        ("observation_id", "i8"),
        ("body", "i4"),  # this and the station are indices into lists of names
        ("station", "i2"),
        ("axis", "i1"),
        ("rejected", "?"),
        *((name, "f4") for name in ("year", "ra_deg", "dec_deg", "phase_angle_deg")),
        *((name, "f4") for name in ("residual_mas", "error_mas", "photocentre_mas")),
    ]
)
# Over the kept equations, of residual r and error σ: Σ1/σ², Σr/σ², Σr², Σr/σ and Σr²/σ².
SUMS = ("kept", "rejected", "weight", "weighted", "squares", "sigmas", "chi2")
BIN = np.dtype([("bin", "i8"), ("axis", "i1"), *((name, "f8") for name in SUMS)])

YEAR_BIN, PHASE_BIN_DEG, SKY_BIN_DEG = 0.02, 0.5, 10
SKY_COLUMNS = 360 // SKY_BIN_DEG
SIZE_STEP = 0.001  # the histograms' finest bin, in mas or in errors
EVEN, WORST = 6000, 250  # a sample's points: drawn evenly, and the largest in each unit
PIECE, MOST_PIECES = 20_000, 16  # points that are binned at a time, and pieces merged at a time


@dataclass(frozen=True)
class Summary:
    bins: dict[str, Records]  # of BIN, for each kind in `_binnings`
    sample: Records  # of POINT
    bodies: Sequence[str]
    stations: Sequence[str]

    @property
    def equations(self) -> int:
        return int(self.bins["station"]["kept"].sum() + self.bins["station"]["rejected"].sum())


class Tally:
    """Takes points a batch at a time, and keeps only their sums and a sample."""

    def __init__(self) -> None:
        self.points = 0
        self._waiting: list[Records] = []
        self._bins: list[dict[str, Records]] = []
        self._samples: list[Records] = []

    def add(self, points: Records) -> None:
        self.points += len(points)
        self._waiting.append(points)
        self._keep_small()

    def absorb(self, other: "Tally") -> None:
        self.points += other.points
        self._waiting += other._waiting
        self._bins += other._bins
        self._samples += other._samples
        self._keep_small()

    def summary(self, bodies: Sequence[str], stations: Sequence[str]) -> Summary:
        self._bin()
        self._merge()
        return Summary(self._bins[0], self._samples[0], bodies, stations)

    def _keep_small(self) -> None:
        if sum(map(len, self._waiting)) >= PIECE:
            self._bin()
        if len(self._bins) >= MOST_PIECES:
            self._merge()

    def _bin(self) -> None:
        points, self._waiting = _joined(self._waiting, POINT), []
        self._bins.append(_binned(points))
        self._samples.append(_sampled(points))

    def _merge(self) -> None:
        self._bins, self._samples = [_merged(self._bins)], [_sampled(_joined(self._samples, POINT))]


def regroup(bins: Records, keys: Integers) -> Records:
    """Add up the bins that have the same axis and the same new key."""
    return _add_up(keys, bins["axis"], np.column_stack([bins[name] for name in SUMS]))


def _joined(parts: Sequence[Records], dtype: np.dtype[Any]) -> Records:
    """As bytes, since NumPy would copy records a field at a time."""
    return np.concatenate([each.view(np.uint8) for each in (np.zeros(0, dtype), *parts)]).view(
        dtype
    )


def _merged(parts: Sequence[dict[str, Records]]) -> dict[str, Records]:
    joined = {kind: _joined([part[kind] for part in parts], BIN) for kind in parts[0]}
    return {kind: regroup(bins, bins["bin"]) for kind, bins in joined.items()}


def _binned(points: Records) -> dict[str, Records]:
    return {kind: _add_up(*binning) for kind, *binning in _binnings(points)}


def _binnings(points: Records) -> Iterator[tuple[Any, ...]]:
    """Each kind of bin, with the points' keys, axes and terms."""
    residual, error = points["residual_mas"].astype(float), points["error_mas"].astype(float)
    row = np.minimum(points["dec_deg"] + 90, 179.9) // SKY_BIN_DEG
    keys = {
        "body": points["body"],
        "station": points["station"],
        "year": np.floor(points["year"].astype(float) / YEAR_BIN),
        "phase_angle_deg": np.floor(points["phase_angle_deg"] / PHASE_BIN_DEG),
        "sky": row * SKY_COLUMNS + np.minimum(points["ra_deg"], 359.9) // SKY_BIN_DEG,
        "size_mas": _two_digits(residual),
        "size_sigma": _two_digits(residual / error),
    }
    terms = _terms(residual, error, points["rejected"])
    for kind, key in keys.items():
        yield kind, key, points["axis"], terms

    # The Sun is as often on one side as on the other, so the phase effect shows in a mean only if
    # residuals are counted positive towards the photocentre.
    shifted = np.flatnonzero(points["photocentre_mas"])
    shift = points["photocentre_mas"][shifted]
    after = residual[shifted] * np.sign(shift)
    for kind, values in (("before", after + np.abs(shift)), ("after", after)):
        terms = _terms(values, error[shifted], points["rejected"][shifted])
        yield kind, keys["phase_angle_deg"][shifted], points["axis"][shifted], terms


def _terms(residual: Floats, error: Floats, rejected: Records) -> Floats:
    kept = 1.0 - rejected
    inverse = kept / error
    sigmas = residual * inverse
    terms = kept, 1 - kept, inverse**2, sigmas * inverse, kept * residual**2, sigmas, sigmas**2
    return np.column_stack(terms)


def _two_digits(values: Floats) -> Floats:
    """In SIZE_STEP, rounded down to two digits: any round histogram is a sum of such bins."""
    steps = np.clip(values / SIZE_STEP, -1e15, 1e15)
    unit = 10 ** np.floor(np.log10(np.maximum(np.abs(steps), 10)) - 1)
    return np.floor(steps / unit) * unit


def _add_up(keys: Records, axis: Records, terms: Floats) -> Records:
    """`terms` has a column for each of SUMS."""
    joint = keys.astype(np.int64) * len(AXES) + axis
    if len(joint) and np.ptp(joint) < len(joint):  # no need to sort
        distinct, place = np.arange(joint.min(), joint.max() + 1), joint - joint.min()
    else:
        distinct, place = np.unique(joint, return_inverse=True)
    bins = np.zeros(len(distinct), BIN)
    bins["bin"], bins["axis"] = np.divmod(distinct, len(AXES))
    into_bins = csc_array(
        (np.ones(len(place)), place, np.arange(len(place) + 1)), (len(bins), len(place))
    )
    for name, sums in zip(SUMS, (into_bins @ terms).T, strict=True):
        bins[name] = sums
    return bins.take(np.flatnonzero(bins["kept"] + bins["rejected"]))


def _sampled(points: Records) -> Records:
    """The same points are chosen whatever the batches were."""
    if len(points) <= EVEN:
        return points
    size = np.abs(points["residual_mas"])
    # Multiplying by 2⁶⁴/φ, modulo 2⁶⁴, spreads consecutive numbers evenly (Fibonacci hashing).
    number = points["observation_id"] * (SCAN + 1) + points["axis"]
    lot = number.astype(np.uint64) * np.uint64(0x9E37_79B9_7F4A_7C15)
    ranks = ((lot, EVEN), (-size, WORST), (-size / points["error_mas"], WORST))
    chosen = np.zeros(len(points), bool)
    for rank, count in ranks:
        chosen[np.argpartition(rank, count)[:count]] = True
    return points.take(np.flatnonzero(chosen))
