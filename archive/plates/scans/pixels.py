"""The pixels of a FITS or TIFF scan, read a band of rows at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from archive.base import text
from archive.base.errors import FrametieError
from archive.base.limits import ANY_RATIO_BYTES, LARGEST_UNPACKED_RATIO, MB
from archive.plates.scans import fits_files
from archive.plates.scans.headers import Header, header_of

TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
SHORTEST_SIDE_PX, LONGEST_SIDE_PX = 16, 50_000
LARGEST_SEGMENT_BYTES = 500 * MB  # of a compressed strip or tile, which is unpacked whole
PIECE_PIXELS = 4_000_000
LEAST_DPI = 400  # a lower resolution is some program's default, and not the scanner's
UM_PER_UNIT = {2: 25_400, 3: 10_000}  # by TIFF's ResolutionUnit

Pixels = NDArray[np.float32]


@dataclass(frozen=True)
class Scan:
    """It is good while its stream is open. Rows are in the file's order."""

    name: str
    width: int
    height: int
    header: Header
    read: Callable[[int, int], Any]  # the rows from one up to another, counted from 0
    rows_at_once: int = 1  # fewer cost as much to read

    def rows(self, first: int, last: int, columns: slice = slice(None)) -> Pixels:
        """As floats, with NaN where there is no value."""
        band = np.empty((last - first, len(range(self.width)[columns])), np.float32)
        step = max(PIECE_PIXELS // self.width, self.rows_at_once)
        with fits_files.damage_reported(self.name, "an image"), np.errstate(all="ignore"):
            for start in range(first, last, step):
                stop = min(start + step, last)
                band[start - first : stop - first] = self.read(start, stop)[:, columns]
            band[~(np.abs(band) < 1e15)] = np.nan  # so that sums of squares stay finite
        return band

    def around(self, x: float, y: float, half_px: float) -> tuple[Pixels, int, int]:
        """The pixels near a place, and the x and y of the first, all counted from 1."""
        if not (0.5 <= x <= self.width + 0.5 and 0.5 <= y <= self.height + 0.5):
            raise FrametieError(
                f"{x:g}, {y:g} is outside {self.name}, of {self.width:,} by {self.height:,} pixels."
            )
        left, top = (max(round(each - 1 - half_px), 0) for each in (x, y))
        right, bottom = min(round(x + half_px), self.width), min(round(y + half_px), self.height)
        return self.rows(top, bottom, slice(left, right)), left + 1, top + 1


def extra(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise FrametieError(
            f'Scans need the package {module}: run `pip install "frametie[scans]"`.'
        ) from None


def open_scan(content: IO[bytes], name: str, extension: int | None = None) -> Scan | None:
    """None if the file holds no image."""
    if fits_files.starts_with(content, *TIFF_SIGNATURES):
        with fits_files.damage_reported(name, "TIFF"):
            return _tiff(content, name, extension)
    if fits_files.starts_with(content, fits_files.SIGNATURE):
        with fits_files.damage_reported(name, "FITS"):
            return _fits(content, name, extension)
    if fits_files.starts_with(content, b"\x89PNG", b"\xff\xd8\xff"):
        raise FrametieError(f"{name} is a PNG or JPEG picture. A scan must be FITS or TIFF.")
    return None


def _check_size(width: int, height: int, pixel_bytes: int, file_bytes: int, name: str) -> None:
    if not SHORTEST_SIDE_PX <= min(width, height) <= max(width, height) <= LONGEST_SIDE_PX:
        raise FrametieError(
            f"{name} has {width:,} by {height:,} pixels. Each side of a scan must have from "
            f"{SHORTEST_SIDE_PX} to {LONGEST_SIDE_PX:,}."
        )
    if width * height * pixel_bytes > max(ANY_RATIO_BYTES, LARGEST_UNPACKED_RATIO * file_bytes):
        raise FrametieError(
            f"{name} claims pixels of over {LARGEST_UNPACKED_RATIO} times its size. "
            "If it is sound, save it without compression."
        )


def _fits(content: IO[bytes], name: str, extension: int | None) -> Scan | None:
    file_bytes, parts = text.size_of(content), fits_files.parts_of(content, name)
    images = [n for n, part in enumerate(parts) if part.is_image and len(part.shape) > 1]
    if not images or (extension is not None and hasattr(parts[extension % len(parts)], "columns")):
        return None
    science = [n for n in images if parts[n].name == "SCI"] if extension is None else []
    part = parts[fits_files.chosen(science or images, extension, name, "an image")]
    *planes, height, width = part.shape
    if np.prod(planes) != 1:
        raise FrametieError(f"{name} is a cube of {np.prod(planes):,} planes, and not one image.")
    header = header_of(parts[0].header) | header_of(part.header)
    _check_size(width, height, abs(part.header["BITPIX"]) // 8, file_bytes, name)
    scale, blank = part.header.get("BSCALE", 1), part.header.get("BLANK")

    def read(first: int, last: int) -> Any:
        stored = part.section[(0,) * len(planes) + (slice(first, last),)]
        values = stored * np.float32(scale)  # BZERO is only more background
        return values if blank is None else np.where(stored == blank, np.nan, values)

    tile_rows = int(getattr(part, "tile_shape", (1, 1))[-2])
    return Scan(name, width, height, header, read, min(tile_rows, height))


def _tiff(content: IO[bytes], name: str, extension: int | None) -> Scan:
    file_bytes = text.size_of(content)
    page = extra("tifffile").TiffFile(content, name="scan.tif").pages[extension or 0]
    planes, depth, height, width, samples = page.shaped
    if page.dtype is None or page.dtype.kind not in "uif" or depth > 1 or planes * samples > 4:
        raise FrametieError(f"{name} is not a grey or colour image of 8 bits or more.")
    pixel_bytes = page.dtype.itemsize * samples
    _check_size(width, height, pixel_bytes, file_bytes, name)
    colours = slice(3 if samples > 2 else 1)  # without transparency; of planes, the first serves
    rows, columns = (
        (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    )

    def read_plain(first: int, last: int) -> Any:
        content.seek(page.dataoffsets[0] + first * width * pixel_bytes)
        stored = content.read((last - first) * width * pixel_bytes)
        values = np.frombuffer(stored, page.dtype.newbyteorder(page.parent.byteorder))
        return values.reshape(last - first, width, samples)[..., colours].sum(2, dtype=np.float32)

    def read_segments(first: int, last: int) -> Any:
        band, across = np.full((last - first, width), np.nan, np.float32), -(-width // columns)
        for index in range(first // rows * across, -(-last // rows) * across):
            content.seek(page.dataoffsets[index])
            stored = content.read(min(page.databytecounts[index], file_bytes))
            values, (*_, top, left, _), _ = page.decode(stored, index, jpegtables=page.jpegtables)
            values = values[0, max(first - top, 0) : last - top, : width - left, colours]
            top = max(top - first, 0)
            band[top : top + len(values), left : left + columns] = values.sum(2, dtype=np.float32)
        return band

    header: Header = {}
    pixel_um = UM_PER_UNIT.get(int(page.resolutionunit), np.inf) / (page.resolution[0] or 1)
    if pixel_um <= UM_PER_UNIT[2] / LEAST_DPI:
        header["PIXSIZE1"] = pixel_um
    if page.is_final:
        if page.dataoffsets[0] + height * width * pixel_bytes > file_bytes:
            raise FrametieError(f"{name} is cut short: its header promises more than it holds.")
        return Scan(name, width, height, header, read_plain)
    if min(rows, height) * columns * pixel_bytes > LARGEST_SEGMENT_BYTES:
        raise FrametieError(
            f"{name} is compressed in pieces of over {LARGEST_SEGMENT_BYTES // MB} MB. "
            "Save it in strips or tiles, or without compression."
        )
    return Scan(name, width, height, header, read_segments, min(rows, height))
