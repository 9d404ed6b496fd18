"""Getting Gaia's stars for the fields of plates."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Connection

from archive.base.display import html_table
from archive.base.errors import FrametieError, name_some
from archive.catalogues import gaia_tiles
from archive.catalogues.gaia_tiles import Tile
from archive.catalogues.lookup import get_catalogue, list_catalogues
from frametie.api.part import Part
from frametie.api.plates.series import PlateNames, series_of
from frametie.api.progress import Progress, reporting

USUAL_MAG, DEEPEST_USUAL_MAG, DEEPEST_MAG = 17.0, 19.0, 22.0
TILES_AT_ONCE = 10  # are stored together, so that an interruption loses little


@dataclass(frozen=True, repr=False)
class GaiaStars:
    """What was fetched of Gaia DR3.

    Attributes:
        catalogue: The name of the catalogue that holds the stars.
        faintest_mag: The limit in G.
        tiles: How many tiles of the sky, of 3.4 square degrees each, the fields touch.
        new_tiles: How many of those the catalogue lacked.
        new_stars: How many stars it gained.
        stars: How many it has now.
        dry_run: Whether the tiles were only counted.
        warnings: The plates whose fields are not known.
    """

    catalogue: str
    faintest_mag: float
    tiles: int
    new_tiles: int
    new_stars: int
    stars: int
    dry_run: bool
    warnings: list[str]

    @property
    def summary(self) -> str:
        """The counts, in a line."""
        tiles = f"{self.new_tiles:,} new of {self.tiles:,} tiles, to G = {self.faintest_mag:g}"
        stars = f"{self.stars:,} stars, of which {self.new_stars:,} are new"
        return f"{self.catalogue}: {tiles}; {'dry run, nothing fetched' if self.dry_run else stars}"

    def as_object(self) -> dict[str, Any]:
        """What `frametie catalogues gaia --json` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        return f"<{self.summary}>"

    def _repr_html_(self) -> str:
        return html_table(self.summary, (), (), self.warnings)


class GaiaFields(Part):
    """Gaia's stars for the fields of plates."""

    def gaia(
        self,
        plates: PlateNames = (),
        *,
        name: str = "Gaia3",
        faintest_mag: float | None = None,
        dry_run: bool = False,
        progress: Progress = True,
        **selection: Any,
    ) -> GaiaStars:
        """Download Gaia DR3's stars for the fields of some plates, into the catalogue `name`.

        The sky is asked for in tiles, which are cached. A tile that the catalogue has is not asked
        for again, so the catalogue grows with the plates, and an interrupted call can be repeated.
        `faintest_mag` is the limit in G. By default it is a magnitude beyond the plates' deepest
        `limiting_mag`, and at most 19; or 17 if they give none. A `dry_run` only counts the tiles.

        >>> _ = archive.plates.add(archive.plates.template(example=True)[0])
        >>> archive.catalogues.gaia("simulated-example/101", faintest_mag=12, dry_run=True)
        <Gaia3: ... tiles, to G = 12; dry run, nothing fetched>
        """
        from archive.catalogues.importing import import_catalogue
        from archive.download.client import Downloader, DownloadError
        from archive.plates.exposures import load_exposures
        from archive.plates.guesses import field_of
        from archive.plates.images import measurements_of

        if faintest_mag is not None and not 0 < faintest_mag <= DEEPEST_MAG:
            raise FrametieError(
                f"`faintest_mag` is a G magnitude up to {DEEPEST_MAG:g}, not {faintest_mag}."
            )
        with self._transaction() as connection:
            exposures = load_exposures(connection, series_of(plates, selection))
            fields = [field_of(each) for each in measurements_of(connection, exposures)]
            stars_before, loaded = _held(connection, name)
        unknown = [e.row.plate for e, field in zip(exposures, fields, strict=True) if not field]
        lack = f"No field is known for {name_some(unknown)}: give a centre and width_deg."
        if not any(fields):
            raise FrametieError(lack if unknown else "No plate is selected.")
        if faintest_mag is None:
            limits = [math.ceil(e.row.limiting_mag) + 1 for e in exposures if e.row.limiting_mag]
            faintest_mag = min(max(limits, default=USUAL_MAG), DEEPEST_USUAL_MAG)
        tiles = gaia_tiles.tiles_over(filter(None, fields), faintest_mag)
        lacking = [tile for tile in tiles if loaded.get(tile.pixel, 0) < faintest_mag]

        with reporting(progress) as report, Downloader() as downloader:
            for start in range(0, 0 if dry_run else len(lacking), TILES_AT_ONCE):
                report("Fetching Gaia's stars", start / len(lacking))
                try:
                    files = _download(lacking[start : start + TILES_AT_ONCE], downloader)
                except DownloadError as cause:
                    raise FrametieError(
                        f"Gaia's stars could not be fetched: {cause}. {start:,} of {len(lacking):,}"
                        " tiles are stored, and the same command will go on from there."
                    ) from None
                if files:
                    with self._transaction() as connection:
                        import_catalogue(connection, name, [*files.values()], names=[*files])
        with self._transaction() as connection:
            stars, _ = _held(connection, name)
        counts = (len(tiles), len(lacking), stars - stars_before, stars)
        return GaiaStars(name, float(faintest_mag), *counts, dry_run, [lack] * bool(unknown))


def _held(connection: Connection, name: str) -> tuple[int, dict[int, float]]:
    """A catalogue's number of stars, and the limit to which it has each tile."""
    from archive.catalogues.importing import files_of

    if all(each.name.casefold() != name.strip().casefold() for each in list_catalogues(connection)):
        return 0, {}
    catalogue = get_catalogue(connection, name)
    tiles = filter(None, map(Tile.of_file, files_of(connection, catalogue)))
    return catalogue.stars, dict(sorted(tiles))


def _download(tiles: Sequence[Tile], downloader: Any) -> dict[str, Any]:
    """The file of each tile that has stars, by the name under which it is kept."""
    from archive.download.services import address
    from archive.download.tap import cached_query

    asked: dict[str, Any] = {
        "select": ", ".join(gaia_tiles.COLUMNS),
        "table": gaia_tiles.TABLE,
        "key": "source_id",
    }
    files = {}
    for tile in tiles:
        path = cached_query(address("GAIA"), where=tile.condition, downloader=downloader, **asked)
        with path.open("rb") as rows:
            if rows.readline() and rows.readline():
                files[tile.file] = path
    return files
