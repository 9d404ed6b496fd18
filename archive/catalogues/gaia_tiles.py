"""Gaia DR3 in tiles of the sky, so that fields which overlap ask for no star twice.

A `source_id` begins with its star's HEALPix pixel, so a tile is a range of them, which is the
query that Gaia's archive answers fastest.
"""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple, Self

from archive.catalogues.healpix import LEVEL, cone_ranges
from archive.catalogues.stars import directions
from archive.schema.catalogues import CORRELATIONS, ERRORS

TABLE = "gaiadr3.gaia_source"
COLUMNS = (
    *("source_id", "ref_epoch", "ra", "dec", "parallax", "pmra", "pmdec", "radial_velocity"),
    *(name.replace("pm_", "pm") for name in (*ERRORS, *CORRELATIONS)),
    "phot_g_mean_mag",
)
TILE_LEVEL = 5  # 3.4 square degrees
IDS_IN_A_TILE = 2**35 * 4 ** (12 - TILE_LEVEL)


class Tile(NamedTuple):
    pixel: int
    faintest_mag: float

    @property
    def file(self) -> str:
        return f"gaia-dr3-tile-{self.pixel}-to-g{self.faintest_mag:g}.csv"

    @classmethod
    def of_file(cls, name: str) -> Self | None:
        """The tile whose `file` has this name, if any has."""
        found = re.fullmatch(r"gaia-dr3-tile-(\d+)-to-g(\d+(?:\.\d+)?)\.csv", name)
        return cls(int(found[1]), float(found[2])) if found else None

    @property
    def condition(self) -> str:
        """In ADQL."""
        first, last = self.pixel * IDS_IN_A_TILE, (self.pixel + 1) * IDS_IN_A_TILE - 1
        return f"source_id BETWEEN {first} AND {last} AND phot_g_mean_mag <= {self.faintest_mag:g}"


def tiles_over(cones: Iterable[tuple[float, float, float]], faintest_mag: float) -> list[Tile]:
    """Those that cover some cones, each of which is RA, Dec and a radius in degrees."""
    pixels, size = set[int](), 4 ** (LEVEL - TILE_LEVEL)
    for ra_deg, dec_deg, radius_deg in cones:
        ranges = cone_ranges(directions(ra_deg, dec_deg), math.radians(radius_deg))
        for first, last in zip(*ranges, strict=True):
            pixels.update(range(first // size, last // size + 1))
    return [Tile(pixel, faintest_mag) for pixel in sorted(pixels)]
