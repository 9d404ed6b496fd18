"""Catalogues of reference stars."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from archive.base.errors import FrametieError
from archive.catalogues.lookup import Catalogue, get_catalogue, list_catalogues
from archive.catalogues.nearby import stars_near
from archive.catalogues.stars import RESTING_YEARS
from archive.formats.vocabulary import angles
from frametie.api.plates.catalogue_results import AddedCatalogue, CatalogueMatch
from frametie.api.plates.columns import typed_table
from frametie.api.plates.gaia import GaiaFields
from frametie.api.progress import Progress, reporting

DESCRIBED = {
    "name": str,
    "stars": int,
    "frame": str,
    "prefix": str,
    "simulated": bool,
    "note": str,
    "retired": str,
}
RADIUS_ARCSEC = 2.0


class Catalogues(GaiaFields):
    """Catalogues of reference stars, with which plates are reduced."""

    def add(
        self,
        name: str,
        paths: str | Path | Iterable[str | Path],
        *,
        mapping: str | Path | Mapping[str, Any] | None = None,
        encoding: str | None = None,
        simulated: bool = False,
        progress: Progress = True,
    ) -> AddedCatalogue:
        """Load one or more files of stars as a catalogue. The files are kept whole.

        hip_main.dat, hip2.dat, Tycho-2, extracts of Gaia and SCAMP's reference stars are
        recognised. Any other table needs a `mapping`, a TOML file or a dict that says what its
        columns hold. `encoding` names a code page. A `simulated` catalogue can reduce only
        simulated plates.

        A catalogue that is stored already grows by the stars that it lacks, so it can be loaded
        field by field. A star that it has must come with the same values.

        >>> _, stars, mapping = archive.plates.template(example=True)
        >>> archive.catalogues.add("example-stars", stars, mapping=mapping)
        <example-stars: 30 stars in ICRS>
        """
        from archive.catalogues.importing import import_catalogue
        from archive.catalogues.readers.mapping import StarMapping

        files = [Path(paths)] if isinstance(paths, str | PathLike) else [*map(Path, paths)]
        if not files:
            raise FrametieError("Name at least one file of stars.")
        described = None
        if isinstance(mapping, Mapping):
            described = StarMapping.from_mapping(mapping, "the mapping")
        elif mapping is not None:
            described = StarMapping.from_toml(Path(mapping))
        with reporting(progress) as report, self._transaction() as connection:
            report(f"Loading {name}")
            done = import_catalogue(connection, name, files, described, encoding, simulated)
        return _added(
            done,
            without_motion=(
                f"without a proper motion, of use only within {RESTING_YEARS} years of their epoch"
            ),
            without_position="without a position, left out",
            already_had="were there already",
        )

    def list(self) -> Table:
        """One row for each catalogue, with its number of stars and its reference system.

        `retired` has the reason, if it is no longer in use.

        >>> archive.catalogues.list().colnames
        ['name', 'stars', 'frame', 'prefix', 'simulated', 'note', 'retired']
        """
        with self._transaction() as connection:
            return typed_table(map(asdict, list_catalogues(connection)), **DESCRIBED)

    def cone(
        self,
        name: str,
        ra: float | str,
        dec: float | str,
        *,
        radius_deg: float = 1.0,
        epoch: float = 2000.0,
    ) -> Table:
        """A catalogue's stars around a place, moved to the Julian year `epoch`, nearest first.

        The place is in degrees, or sexagesimal text with the right ascension in hours. The
        table's `meta` has the `catalogue` and the `epoch`.

        >>> _, stars, mapping = archive.plates.template(example=True)
        >>> _ = archive.catalogues.add("example-stars", stars, mapping=mapping)
        >>> near = archive.catalogues.cone("example-stars", "9:32:00", "+20:03", radius_deg=0.05)
        >>> near["star"].tolist()
        ['HIP 46781', 'HIP 46783']
        """
        _check_range("radius_deg", radius_deg, 0, 180)
        _check_range("epoch", epoch, 1870, 2100)
        ra, dec = (each if isinstance(each, str) else f"{each:.12f}" for each in (ra, dec))
        try:
            ra_deg, _ = angles.right_ascension(ra, angles.customary_unit(ra))
            dec_deg, _ = angles.declination(dec, "deg")
        except ValueError as cause:
            raise FrametieError(f"The {cause}.") from None
        with self._transaction() as connection:
            catalogue = get_catalogue(connection, name, retired_too=True)
            rows = stars_near(connection, catalogue, ra_deg, dec_deg, radius_deg, epoch)
        numbers = ("ra_deg", "dec_deg", "rms_ra_mas", "rms_dec_mas", "mag", "distance_deg")
        table = typed_table(rows, star=str, **dict.fromkeys(numbers, float))
        table.meta.update(catalogue=catalogue.name, epoch=epoch)
        return table

    def match(
        self,
        first: str,
        second: str,
        *,
        radius_arcsec: float = RADIUS_ARCSEC,
        progress: Progress = True,
    ) -> CatalogueMatch:
        """Cross-identify two catalogues, so that the names of either find the other's stars.

        Stars are paired by a name that they share, and else by places that agree within
        `radius_arcsec` at a common epoch. This replaces any earlier match between the two.

        >>> _, stars, mapping = archive.plates.template(example=True)
        >>> for name in ("old", "new"):
        ...     _ = archive.catalogues.add(name, stars, mapping=mapping)
        >>> archive.catalogues.match("old", "new")
        <Stars of old in new: 30 by name, 0 by position, 0 ambiguous, 0 unmatched.>
        """
        from archive.catalogues.matching import match_catalogues

        _check_range("radius_arcsec", radius_arcsec, 0, 60)
        with reporting(progress) as report, self._transaction() as connection:
            report(f"Matching {first} with {second}")
            one, other = get_catalogue(connection, first), get_catalogue(connection, second)
            matches = match_catalogues(connection, one, other, radius_arcsec)
        count, ambiguous = len(matches.first), len(matches.doubtful_first)
        return CatalogueMatch(
            one.name,
            other.name,
            by_name=matches.by_name,
            by_position=count - matches.by_name,
            ambiguous=ambiguous,
            unmatched=one.stars - count - ambiguous,
            median_mas=float(np.median(matches.separation_mas)) if count else None,
        )

    def compose(
        self,
        name: str,
        *,
        positions: str,
        motions: str | None = None,
        fallback: str | None = None,
        frame: str | None = None,
        radius_arcsec: float = RADIUS_ARCSEC,
        progress: Progress = True,
    ) -> AddedCatalogue:
        """Make a catalogue out of others, as observers did with Hipparcos and the PPM.

        The stars are those of `positions`, with the proper motions of `motions` where that has
        them. `fallback` adds the stars that `positions` lacks. Nothing is rotated, so if the
        parts are in different reference systems, `frame` must name the mixture's.

        >>> _, stars, mapping = archive.plates.template(example=True)
        >>> for name in ("old", "new"):
        ...     _ = archive.catalogues.add(name, stars, mapping=mapping)
        >>> archive.catalogues.compose("mixed", positions="old", motions="new").remarks
        ['30 from old, with motions from new']
        """
        from archive.catalogues.composing import compose

        _check_range("radius_arcsec", radius_arcsec, 0, 60)
        with reporting(progress) as report, self._transaction() as connection:
            report(f"Composing {name}")
            first = get_catalogue(connection, positions)
            second = get_catalogue(connection, motions) if motions else None
            third = get_catalogue(connection, fallback) if fallback else None
            done = compose(connection, name, first, second, third, radius_arcsec, frame)
        return _added(
            done,
            with_new_motions=f"from {positions}, with motions from {motions}",
            with_own_motions=f"from {positions}, unchanged",
            from_fallback=f"from {fallback}",
        )

    def retire(self, name: str, *, reason: str) -> int:
        """Take a catalogue that was loaded by mistake out of use, for good.

        No plate can be reduced with it any more. Its stars, its name and the reductions that used
        it stay. It returns how many exposures have their newest reduction by it, and so should be
        reduced again.

        >>> _, stars, mapping = archive.plates.template(example=True)
        >>> _ = archive.catalogues.add("wrong", stars, mapping=mapping)
        >>> archive.catalogues.retire("wrong", reason="its epoch was misread")
        0
        """
        from archive.catalogues.retiring import retire

        with self._transaction() as connection:
            return retire(connection, get_catalogue(connection, name), reason)


def _check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise FrametieError(f"`{name}` must be from {least} to {most}, not {value}.")


def _added(done: Any, **wording: str) -> AddedCatalogue:
    """`wording` has the words for each of the counts that `done` holds beside its catalogue."""
    catalogue: Catalogue = done.catalogue
    counts = {key: getattr(done, key) for key in wording}
    remarks = [f"{n:,} {wording[key]}" for key, n in counts.items() if n and done.new]
    described = {key: getattr(catalogue, key) for key in DESCRIBED if key != "retired"}
    described |= {"account": done.account} if hasattr(done, "account") else {}
    return AddedCatalogue(**described, new=done.new, counts=counts, remarks=remarks)
