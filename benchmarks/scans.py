"""Measure and reduce a simulated scan of 20,000 pixels a side, as FITS and as compressed TIFF."""

import argparse
import json
import resource
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile
from astropy.io import fits
from astropy.wcs import WCS

from benchmarks.common import frametie, scratch

BAND_PX, HALF_PX, BLUR_PX = 250, 7, 1.5
PIXELS_TO_A_STAR = 2000
PLATE = ("--station", "089", "--date", "1999-01-08 21:32:30")


def bands(side: int, xy: np.ndarray, peaks: np.ndarray) -> Iterator[np.ndarray]:
    """The rows of a grainy negative, a few at a time."""
    random, steps = np.random.default_rng(2), np.arange(-HALF_PX, HALF_PX + 1)
    for top in range(0, side, BAND_PX):
        light = 100 * random.standard_normal((min(BAND_PX, side - top), side), np.float32)
        for i in np.flatnonzero(np.abs(xy[:, 1] - top - BAND_PX / 2) < BAND_PX / 2 + HALF_PX):
            x, y = (round(each) + steps for each in xy[i])
            y = y[(top <= y) & (y < top + len(light))]
            squares = (y[:, None] - xy[i, 1]) ** 2 + (x - xy[i, 0]) ** 2
            light[np.ix_(y - top, x)] += peaks[i] * np.exp(-squares / (2 * BLUR_PX**2))
        yield np.clip(30_000 - light, 0, None).astype(np.int16)


def write_files(folder: Path, side: int) -> int:
    """Returns the number of stars. The brighter half of them are in the catalogue."""
    random, count = np.random.default_rng(1), side**2 // PIXELS_TO_A_STAR
    xy = random.uniform(HALF_PX + 1, side - HALF_PX - 2, (count, 2))
    mags = np.sort(18 + np.log2(random.uniform(2**-4, 1, count)))
    peaks = 600 * 10 ** (0.4 * (18 - mags))
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.crval = ["RA---TAN", "DEC--TAN"], [110, 21]
    wcs.wcs.crpix, wcs.wcs.cdelt = [side / 2] * 2, [-1 / 3600, 1 / 3600]
    places = np.column_stack([np.arange(count), *wcs.pixel_to_world_values(*xy.T), mags])
    heading = "source_id,ra,dec,phot_g_mean_mag,ref_epoch,pmra,pmdec"
    row = "%d,%.9f,%.9f,%.2f,2016.0,0,0"
    np.savetxt(folder / "stars.csv", places[: count // 2], row, header=heading, comments="")

    header = fits.PrimaryHDU(np.zeros((1, 1), np.int16), wcs.to_header()).header
    header["NAXIS1"] = header["NAXIS2"] = side
    with fits.StreamingHDU(folder / "scan.fits", header) as scan:
        for band in bands(side, xy, peaks):
            scan.write(band)
    with fits.open(folder / "scan.fits", memmap=False) as (image,):
        tiles = (
            band[:, left : left + 256]
            for band in (image.section[top : top + 256] for top in range(0, side, 256))
            for left in range(0, side, 256)
        )
        shape = {"shape": (side, side), "dtype": np.int16, "tile": (256, 256)}
        tifffile.imwrite(
            folder / "scan.tif", (t.astype(np.int16) for t in tiles), compression="zstd", **shape
        )
    return count


def run(what: str, *arguments: object) -> dict:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    measured = frametie("plates", *arguments, "--json")
    cpu_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    print(f"{what}: {measured.seconds:.0f} s, {cpu_s:.0f} s of CPU, {measured.peak_mib:.0f} MiB")
    return json.loads(measured.output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=20_000, help="in pixels")
    side = parser.parse_args().side
    with scratch() as folder:
        print(f"SIMULATED: {write_files(folder, side):,} stars on {side:,} pixels a side")
        for number, kind in enumerate(("fits", "tif"), 1):
            scan = folder / f"scan.{kind}"
            found = run(f"measure {scan.name}", "measure", f"simulated/{number}", scan, *PLATE)
            print(f"  {found['sources']:,} sources")
        frametie("catalogues", "add", "stars", folder / "stars.csv", "--simulated")
        geometric = ("--no-refraction", "--no-aberration")
        done = run("reduce", "reduce", "simulated/1", "--catalogue", "stars", *geometric)
        print(
            "  {stars_used:,} stars, with a scatter of {sigma_mas:.0f} mas".format(
                **done["exposures"][0]
            )
        )
        run("identify", "identify", "simulated/1")


if __name__ == "__main__":
    main()
