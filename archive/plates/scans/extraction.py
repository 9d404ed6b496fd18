"""Finding the sources on a scan with SEP, the library form of SExtractor, one tile at a time."""

import io
from collections.abc import Callable, Iterator

import numpy as np

from archive.base.errors import FrametieError
from archive.base.timescales import Floats
from archive.plates.scans.detections import MOST_SOURCES, magnitude_of
from archive.plates.scans.pixels import Pixels, Scan, extra

# A tile is read with a margin, and keeps the sources whose centres are its own. Two tiles may not
# quite agree on a centre, so both keep what is on their seam, and one copy is dropped afterwards.
TILE_PX, MARGIN_PX, SEAM_PX = 1408, 128, 2
MESH_PX = 64  # of the background, and of its noise
THRESHOLD_SIGMA = 4.0
SMALLEST_AREA_PX = 5
ROUND = 1.5  # an image less elongated than this gets a windowed centroid
TRUNCATED = 8  # SExtractor's flag
COLUMNS = {"X_IMAGE": 4, "Y_IMAGE": 4, "X_ERROR": 5, "Y_ERROR": 5, "MAG": 3, "ELONGATION": 2}


def is_negative(scan: Scan) -> bool:
    """Whether the stars are dark: the rare large departures from the sky then go downwards."""
    from scipy.ndimage import uniform_filter

    pixels, *_ = scan.around(
        scan.width / 2, scan.height / 2, min(scan.width, scan.height, 3000) / 3
    )
    pixels = np.nan_to_num(pixels, nan=median_of(pixels))
    detail = uniform_filter(pixels, 2) - uniform_filter(pixels, 25)
    low, high = np.quantile(detail, [0.0005, 0.9995])
    return bool(-low > high)


def median_of(pixels: Pixels) -> float:
    known = pixels[np.isfinite(pixels)]
    return float(np.median(known)) if known.size else 0.0


def extract(
    scan: Scan,
    negative: bool,
    threshold_sigma: float = THRESHOLD_SIGMA,
    progress: Callable[[float], object] = lambda fraction: None,
) -> Floats:
    """A row for each source: the values of COLUMNS, and then its flags."""
    sep, found, count = extra("sep"), [], 0
    sep.set_extract_pixstack(min(scan.width * scan.height, (TILE_PX + 2 * MARGIN_PX) ** 2) + 1000)
    sep.set_sub_object_limit(16_384)
    for top, first, last in _spans(scan.height):
        progress(top / scan.height)
        band = scan.rows(first, last)
        for left, start, stop in _spans(scan.width):
            rows = _of_tile(
                band[:, start:stop] * np.float32(-1 if negative else 1), threshold_sigma
            )
            rows[:, :2] += start, first
            from_middle = np.abs(rows[:, :2] + 0.5 - (left, top) - TILE_PX / 2)
            found.append(rows[(from_middle < TILE_PX / 2 + SEAM_PX).all(axis=1)])
            if (count := count + len(found[-1])) > MOST_SOURCES:
                raise FrametieError(
                    f"{scan.name} has more than {MOST_SOURCES:,} sources: raise --threshold-sigma."
                )
        del band  # before the next is read
    if not count:
        raise FrametieError(
            f"No source stands out on {scan.name}, read as a "
            f"{'negative' if negative else 'positive'}. Check that, or lower --threshold-sigma."
        )
    rows = _each_once(found)
    rows[:, :2] += 1
    return rows


def as_sextractor(rows: Floats, comment: str) -> io.BytesIO:
    """The list in SExtractor's text format, which is the file that the archive keeps."""
    heading = [f"{n:3} {name}" for n, name in enumerate([*COLUMNS, "FLAGS"], 1)]
    formats = [f"%.{decimals}f" for decimals in [*COLUMNS.values(), 0]]
    np.savetxt(out := io.BytesIO(), rows, formats, header="\n".join([*heading, comment]))
    return out


def _each_once(of_tiles: list[Floats]) -> Floats:
    from scipy.spatial import KDTree

    rows, tile = np.vstack(of_tiles), np.repeat(range(len(of_tiles)), [*map(len, of_tiles)])
    on_seams = np.flatnonzero(((rows[:, :2] + 0.5 + SEAM_PX) % TILE_PX < 2 * SEAM_PX).any(axis=1))
    first, second = on_seams[
        KDTree(rows[on_seams, :2]).query_pairs(SEAM_PX, output_type="ndarray")
    ].T
    return np.delete(rows, second[tile[first] != tile[second]], axis=0)


def _spans(length: int) -> Iterator[tuple[int, int, int]]:
    """Where each tile's own part starts, and the ends of the tile with its margins."""
    for start in range(0, length, TILE_PX):
        yield start, max(start - MARGIN_PX, 0), min(start + TILE_PX + MARGIN_PX, length)


def _of_tile(pixels: Pixels, threshold_sigma: float) -> Floats:
    sep, blank = extra("sep"), ~np.isfinite(pixels)
    pixels = np.ascontiguousarray(np.where(blank, 0, pixels - np.float32(median_of(pixels[::8]))))
    background = sep.Background(pixels, mask=blank, bw=MESH_PX, bh=MESH_PX)
    background.subfrom(pixels)
    noise = background.rms()
    if not 0 < (usual := max(background.globalrms, 1e-4 * np.abs(pixels).max())) < np.inf:
        return np.empty((0, len(COLUMNS) + 1))
    noise = np.fmax(noise, np.float32(usual / 2))  # a scanner's black border has none
    # SExtractor's cleaning would take a faint trail beside a galaxy for part of its wings.
    given = {"err": noise, "mask": blank, "minarea": SMALLEST_AREA_PX, "clean": False}
    try:
        found = sep.extract(pixels, threshold_sigma, **given)
    except Exception as error:  # SEP has no class of its own
        if "deblending" not in str(error):
            raise FrametieError(f"SEP could not find the sources: {error}") from None
        found = sep.extract(pixels, threshold_sigma, deblend_nthresh=1, **given)
    found = found[(found["b"] > 0) & np.isfinite(found["x"] + found["y"] + found["a"])]

    x, y, elongation = found["x"], found["y"], found["a"] / found["b"]
    width = np.clip(np.sqrt(found["a"] * found["b"]), 0.8, 10)
    x_windowed, y_windowed, trouble = sep.winpos(pixels, x, y, width, mask=blank)
    better = (elongation < ROUND) & (trouble == 0) & (np.hypot(x_windowed - x, y_windowed - y) < 1)
    flags = np.where(found["flag"] & sep.OBJ_MERGED, 2, 0)
    flags += np.where(found["flag"] & sep.OBJ_TRUNC, TRUNCATED, 0)
    places = np.where(better, [x_windowed, y_windowed], [x, y])
    errors = np.sqrt(np.abs([found["errx2"], found["erry2"]]))
    return np.column_stack([*places, *errors, magnitude_of(found["flux"]), elongation, flags])
