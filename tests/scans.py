"""Invented scans and source lists, and an archive in which the simulated plate is reduced."""

import io
from typing import NamedTuple

import numpy as np
import psycopg
import pytest
import tifffile
from astropy.io import fits
from astropy.table import Table

from archive.admin.database import open_database
from frametie import Archive

PLATE = "simulated-tutorial/1"
SOURCES = Table(
    {
        "XWIN_IMAGE": [10.5, 200.25, 411.75],
        "YWIN_IMAGE": [20.5, 300.125, 55.5],
        "FLUX_AUTO": [100.0, 10_000.0, 1000.0],
        "ERRAWIN_IMAGE": [0.1, 0.01, 0.03],
        "ERRBWIN_IMAGE": [0.1, 0.01, 0.03],
        "FLAGS": [0, 4, 0],
    }
)
CARDS = {"DATE-OBS": "2016-04-28T20:11:54", "EXPTIME": 60.0, "MPCCODE": "K92", "RDNOISE": 9.0}
CARDS |= {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 220.0, "CRVAL2": -10.0}
CARDS |= {"CRPIX1": 50.0, "CRPIX2": 50.0, "CD1_1": -0.0002, "CD2_2": 0.0002}


def picture(places, shape, sigma_px=1.5, peak=3000.0):
    """Round stars on a noisy sky, as unsigned integers. `places` are x, y counted from 1."""
    light = np.random.default_rng(0).normal(1000, 10, shape)
    for x, y in places:
        across, down = (np.arange(1, n + 1) - c for n, c in zip(shape[::-1], (x, y), strict=True))
        light += peak * np.outer(*(np.exp(-((d / sigma_px) ** 2) / 2) for d in (down, across)))
    return light.round().astype(np.uint16)


def as_fits(*parts):
    fits.HDUList(list(parts)).writeto(out := io.BytesIO())
    return out.getvalue()


def as_tiff(pixels, **options):
    tifffile.imwrite(out := io.BytesIO(), pixels, **options)
    return out.getvalue()


def sextractor_text():
    heading = [f"#{n:4} {name:22} Its meaning" for n, name in enumerate(SOURCES.colnames, 1)]
    return "\n".join([*heading, *(" ".join(map(str, row)) for row in SOURCES), ""]).encode()


def sextractor_fits():
    return as_fits(fits.PrimaryHDU(header=fits.Header(CARDS)), fits.table_to_hdu(SOURCES))


def sextractor_ldac():
    cards = [card.image for card in fits.Header(CARDS).cards]
    size = 80 * len(cards)
    column = fits.Column("Field Header Card", f"{size}A", dim=f"(80,{len(cards)})", array=[cards])
    head = fits.BinTableHDU.from_columns([column], name="LDAC_IMHEAD")
    return as_fits(fits.PrimaryHDU(), head, fits.BinTableHDU(SOURCES, name="LDAC_OBJECTS"))


def scamp_head():
    return fits.Header(CARDS | {"PV1_1": 1.0, "PV2_1": 1.0}).tostring("\n", padding=False).encode()


def astrometry_net():
    """As `solve-field` writes its .axy and .xyls files."""
    table = Table(list(SOURCES.itercols())[:3], names=["X", "Y", "FLUX"])
    return as_fits(fits.PrimaryHDU(), fits.table_to_hdu(table))


def plain_table():
    rows = (f"{x},{y},{flux}" for x, y, flux, *_ in SOURCES)
    return "\n".join(["x,y,flux", *rows, ""]).encode()


LISTS = {
    each.__name__: each
    for each in (sextractor_text, sextractor_fits, sextractor_ldac, astrometry_net, plain_table)
}
SMALL = picture([(12.0, 14.0), (30.5, 25.5)], (40, 48))
SMALL_SCANS = {
    "fits_scan": lambda: as_fits(fits.PrimaryHDU(SMALL, fits.Header(CARDS))),
    "packed_fits_scan": lambda: as_fits(fits.PrimaryHDU(), fits.CompImageHDU(SMALL)),
    "tiff_scan": lambda: as_tiff(SMALL),
    "packed_tiff_scan": lambda: as_tiff(SMALL, compression="lzw", tile=(16, 16)),
}


class Practice(NamedTuple):
    files: object  # what `plates.simulate` returned
    template: str  # a database in which that plate is reduced, and its bodies are predicted


@pytest.fixture(scope="session")
def practice(new_url, tmp_path_factory):
    with Archive(new_url(name="practice")) as archive:
        files = archive.plates.simulate(tmp_path_factory.mktemp("practice"), progress=False)
        archive.plates.add(files.logbook)
        archive.plates.measure(PLATE, files.scan, progress=False)
        archive.catalogues.add("stars", files.stars, simulated=True, progress=False)
        archive.plates.reduce(catalogue="stars", progress=False)
        archive.plates.identify(progress=False)
    return Practice(files, "practice")


@pytest.fixture
def practice_db(practice, new_url, server):
    """A copy of that database. A module that makes it its `db` has `archive` and `cli` on it."""
    with open_database(new_url(practice.template, name="practising")) as database:
        yield database
    with psycopg.connect(server.url(), autocommit=True) as connection:
        connection.execute("DROP DATABASE practising WITH (FORCE)")
