"""Reading source lists and scans, and measuring images. All are invented."""

import io

import numpy as np
import pytest
from astropy.io import fits
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from archive.base.errors import FrametieError
from archive.plates.scans import extraction
from archive.plates.scans.lists import read_list
from archive.plates.scans.pixels import open_scan
from archive.plates.scans.trails import measure_image
from tests.scans import LISTS, SMALL, SOURCES, as_fits, as_tiff, picture, sextractor_text

# On a grid that puts stars on the very seams of tiles of 100 pixels.
PLACES = np.array([(x + 0.3 * i, y) for i, x in enumerate((30, 100.2, 200)) for y in (40, 100.5)])
PIXELS = picture(PLACES, (150, 260))
SCANS = {
    "FITS": lambda p: as_fits(fits.PrimaryHDU(p)),
    "FITS of floats": lambda p: as_fits(fits.PrimaryHDU(), fits.ImageHDU(p / 7.0)),
    "FITS in Rice tiles": lambda p: as_fits(fits.PrimaryHDU(), fits.CompImageHDU(p)),
    "TIFF": as_tiff,
    "big-endian BigTIFF": lambda p: as_tiff(p, byteorder=">", bigtiff=True),
    "TIFF in LZW strips": lambda p: as_tiff(p, compression="lzw", rowsperstrip=7, predictor=True),
    "TIFF in tiles": lambda p: as_tiff(p, compression="zlib", tile=(64, 48)),
    "colour TIFF": lambda p: as_tiff(np.dstack([p, p, p]), photometric="rgb"),
}


def opened(content):
    return open_scan(io.BytesIO(content), "scan")


def listed(content):
    return read_list(io.BytesIO(content), "list")


@pytest.mark.parametrize("kind", LISTS)
def test_every_kind_of_list_gives_the_same_sources(kind):
    found = listed(LISTS[kind]())
    assert found.unit == "px"
    assert found.detections.x.tolist() == SOURCES["XWIN_IMAGE"].tolist()
    assert found.detections.y.tolist() == SOURCES["YWIN_IMAGE"].tolist()
    assert found.detections.mag == pytest.approx([-5, -10, -7.5])
    if kind.startswith("sextractor"):
        assert found.detections.error == pytest.approx([0.1, 0.01, 0.03])
        assert found.detections.flags.tolist() == [0, 4, 0]
    assert ("CRVAL1" in found.header) == kind.endswith(("_fits", "_ldac"))


def test_a_vector_column_of_sextractors_takes_several_places():
    found = listed(b"# 1 FLUX_APER\n# 4 X_IMAGE\n# 5 Y_IMAGE\n100 200 300 4.5 6.5\n").detections
    assert (found.x[0], found.y[0], found.mag[0], found.line[0]) == (4.5, 6.5, -5, 4)


def test_photutils_counts_from_zero_and_a_machine_in_millimetres():
    assert listed(b"xcentroid,ycentroid\n0,1\n").detections.y.tolist() == [2]
    assert listed(b"x_mm,y_mm\n0,1\n").unit == "mm"
    assert listed(b"x (mm),y (mm)\n0,1\n").unit == "mm"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (sextractor_text() + b"1 2 3\n", "line 10.*3 values, and not 6"),
        (sextractor_text().replace(b"200.25", b"2OO.25"), "line 8.*2OO.25"),
        (b"x,y\n1,nan\n", "line 2.*no place on a plate"),
        (b"x,y\n", "lists no sources|no rows"),
        (b"ra,dec,flux\n1,2,3\n", "no columns for the places"),
        (b"x (deg),y (deg)\n1,2\n", "places in deg"),
        (b"x (mm),y (px)\n1,2\n", "different units"),
        (LISTS["sextractor_ldac"]()[:-2880], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_list_is_refused_with_its_cause(content, said):
    with pytest.raises(FrametieError, match=f"(?s){said}"):
        listed(content)


@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize("kind", SCANS)
def test_each_star_is_found_once_whatever_the_file_and_the_tiles(kind, negative, monkeypatch):
    monkeypatch.setattr(extraction, "TILE_PX", 100)
    monkeypatch.setattr(extraction, "MARGIN_PX", 20)
    scan = opened(SCANS[kind](60_000 - PIXELS if negative else PIXELS))
    assert extraction.is_negative(scan) == negative
    found = extraction.extract(scan, negative)[:, :2]
    assert len(found) == len(PLACES)
    assert KDTree(found).query(PLACES)[0].max() < 0.03


def with_cards(**cards):
    content = as_fits(fits.PrimaryHDU(SMALL))
    for key, value in cards.items():
        at = content.index(key.encode().ljust(8))
        content = content[:at] + fits.Card(key, value).image.encode() + content[at + 80 :]
    return content


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (with_cards(NAXIS1=40_000, NAXIS2=40_000), "cut short"),
        (with_cards(NAXIS=100_000), "more than 999 axes"),
        (with_cards(NAXIS1=4), "Each side of a scan must have from 16"),
        (as_fits(fits.PrimaryHDU(np.stack([SMALL, SMALL]))), "a cube of 2 planes"),
        (as_fits(fits.PrimaryHDU(SMALL), fits.ImageHDU(SMALL)), "0, 1: choose with --extension"),
        (as_fits(fits.PrimaryHDU(SMALL)).replace(b"END ", b"    "), "no end"),
        (as_tiff(SMALL)[:-100], "cut short"),
        (as_tiff(SMALL > 0), "8 bits or more"),
        (b"\x89PNG\r\n", "must be FITS or TIFF"),
        (as_tiff(0 * SMALL), "No source stands out"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_scan_is_refused_with_its_cause(content, said):
    with pytest.raises(FrametieError, match=said):
        extraction.extract(opened(content), negative=False)


def test_a_trail_is_measured_with_an_honest_error():
    """The trail is drawn finely and blurred by SciPy, and so not by the model that is fitted."""
    fine = np.zeros((600, 600))
    steps = np.arange(-80, 81)
    fine[302 + steps // 2, 297 + steps] = 1
    light = gaussian_filter(fine, 7.0).reshape(120, 5, 120, 5).sum(axis=(1, 3))
    rows, columns = np.indices(light.shape) + 1
    middle = np.array([np.average(each, weights=light) for each in (columns, rows)])
    random, pulls = np.random.default_rng(0), []
    for _ in range(30):
        noisy = 80 * light / light.max() + random.normal(0, 10, light.shape)
        image = measure_image(opened(as_fits(fits.PrimaryHDU(noisy))), False, 66, 64)
        assert np.hypot(*np.subtract(*image.ends)) == pytest.approx(np.hypot(32, 16), abs=2)
        pulls.append(np.hypot(*(middle - (image.x, image.y))) / image.error)
    assert 0.7 < np.sqrt(np.mean(np.square(pulls))) < 1.4  # the error is that along the trail


@pytest.mark.parametrize("peak", [100, 500, 20_000])
def test_a_star_that_touches_a_trail_is_kept_out_of_it(peak):
    trail = picture([(x, 50) for x in np.arange(45, 55.1, 0.5)], (100, 100), peak=60)
    star = picture([(52, 58.5)], (100, 100), peak=peak) - picture([], (100, 100))
    image = measure_image(opened(as_tiff(trail + star)), False, 50, 49, np.array([10.0, 0.0]))
    assert (image.x, image.y) == pytest.approx((50, 50), abs=0.25)


def test_a_star_has_no_ends_and_the_empty_sky_no_image():
    scan = opened(as_tiff(PIXELS))
    image = measure_image(scan, False, 32, 42)
    assert (image.x, image.y, image.ends) == (
        pytest.approx(30, abs=0.02),
        pytest.approx(40, abs=0.02),
        None,
    )
    with pytest.raises(FrametieError, match="No image stands out"):
        measure_image(scan, False, 150, 70)
