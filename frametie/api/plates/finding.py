"""Finding the known minor planets on plates."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from astropy.table import Table

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.plates.sightings import LOST_ARCSEC, in_series, select_sightings
from frametie.api.part import Part
from frametie.api.plates.columns import typed_table
from frametie.api.plates.series import PlateNames, series_of
from frametie.api.progress import Progress, reporting

ROWS_READ_AT_ONCE = 10_000
COLUMNS: dict[str, type] = {
    "plate": str,
    "exposure": int,
    "tt": datetime,
    "body": str,
    "name": str,
    **dict.fromkeys(("ra_deg", "dec_deg", "mag", "limiting_mag"), float),
    **dict.fromkeys(("trail_arcsec", "trail_pa_deg"), float),
    **dict.fromkeys(("rate_east_arcsec_h", "rate_north_arcsec_h", "distance_au"), float),
    **dict.fromkeys(("edge_arcmin", "error_arcsec", "error_pa_deg", "years_gained"), float),
    "measured": bool,
    "orbit_source": str,
    "orbit_id": int,
    "search_id": int,
}


def body_label(body: str, name: str | None) -> str:
    """As "(4) Vesta", or "2002 CX17"."""
    return f"({body}) {name or ''}".strip() if body.isdigit() else body


def remarks_on(row: dict[str, Any]) -> str:
    """Why a sighting may not be worth looking for."""
    is_faint = None not in (row["mag"], row["limiting_mag"]) and row["mag"] > row["limiting_mag"]
    remarks = {
        "measured": row["measured"],
        "outside the field": row["edge_arcmin"] < 0,
        "place too uncertain": row["error_arcsec"] > LOST_ARCSEC,
        "beyond the limit": is_faint,
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds)


@dataclass(frozen=True, repr=False)
class PlateSearch:
    """What a search of plates for minor planets did. Its sightings are in the archive.

    Attributes:
        id: The number under which the search is stored.
        exposures: How many were searched.
        orbits: How many bodies were looked for.
        found: How many sightings were stored. A sighting is one body on one exposure.
        too_faint: How many more there were, beyond the limit in magnitude.
        warnings: The plates and the bodies that had to be left out, and why.
        best: The first thousand sightings by rank, as `sightings` returns them.
    """

    id: int
    exposures: int
    orbits: int
    found: int
    too_faint: int
    warnings: list[str]
    best: Table = field(compare=False)

    @property
    def summary(self) -> str:
        """The counts, in a line."""

        def some(count: int, one: str, many: str = "") -> str:
            return f"{count:,} {one if count == 1 else many or one + 's'}"

        return (
            f"{some(self.found, 'sighting')} on {some(self.exposures, 'exposure')}, "
            f"from the {some(self.orbits, 'orbit')} tried"
        ) + f"; {self.too_faint:,} more too faint" * bool(self.too_faint)

    def as_object(self) -> dict[str, Any]:
        """What `frametie plates find --json` prints, before the `sightings` themselves."""
        counts = ("exposures", "orbits", "found", "too_faint", "warnings")
        return {"search": self.id, **{name: getattr(self, name) for name in counts}}

    def __repr__(self) -> str:
        return f"<PlateSearch: {self.summary}>"

    def _repr_html_(self) -> str:
        shown = ("plate", "body", "name", "mag", "edge_arcmin", "error_arcsec", "years_gained")
        columns = [self.best[name][:10].tolist() for name in shown]
        rows = [
            [round(cell, 1) if isinstance(cell, float) else cell for cell in row]
            for row in zip(*columns, strict=True)
        ]
        return html_table(self.summary, shown, rows, self.warnings)


class Finding(Part):
    """Finding the known minor planets on plates."""

    def find(
        self,
        plates: PlateNames = (),
        *,
        faintest_mag: float | None = None,
        margin_arcmin: float = 0.0,
        width_deg: float | None = None,
        ephemeris: str = "de440",
        progress: Progress = True,
        **selection: Any,
    ) -> PlateSearch:
        """Find every minor planet that has an orbit in the archive on each exposure of a series.

        The plates need a centre, a size and a time, but no measurements. With `bodies`, only those
        are looked for, which gives the plates that hold them. Each orbit is integrated with the
        planets and the massive asteroids, and the place allows for light time and parallax. The
        sightings are stored, in place of earlier ones of the same bodies on the same exposures.

        A body is left out if it is more than a magnitude beyond its plate's `limiting_mag`, or
        beyond `faintest_mag` if that is given. `margin_arcmin` takes in bodies so far outside a
        field, for a doubtful centre. `width_deg` is the side of a square field, for plates without
        a size.

        >>> _ = archive.plates.add(archive.plates.template(example=True)[0])
        >>> search = archive.plates.find(bodies=["Vesta"], width_deg=5)
        >>> search
        <PlateSearch: 3 sightings on 3 exposures, from the 1 orbit tried>
        >>> sorted(search.best["plate"].tolist())[0]
        'simulated-example/101'
        """
        from solver.runs.finding import Limits, search_plates

        series = series_of(plates, selection)
        given = {
            "faintest_mag": faintest_mag,
            "margin_arcmin": margin_arcmin,
            "width_deg": width_deg,
        }
        limits = Limits.from_mapping({**given, "ephemeris": ephemeris}, "the search")
        with reporting(progress) as report:
            with self._transaction() as connection:
                searched = search_plates(connection, series, limits, report)
            report("Ranking the sightings")
            return PlateSearch(
                **vars(searched), best=self.sightings(plates, best=1000, **selection)
            )

    def sightings(
        self, plates: PlateNames = (), *, best: int | None = None, **selection: Any
    ) -> Table:
        """The stored sightings of a series, or only its `best` few, the most valuable first.

        First come those that can be found: no fainter than their plate's limit, and with a place
        that is good to 10′. Among them, the order is by `years_gained`, how far the exposure lies
        outside the arc of the body's known observations, and then by `error_arcsec`, a generous
        estimate of how far off the prediction may be in the direction `error_pa_deg`.

        `ra_deg` and `dec_deg` are the astrometric place at the middle of the exposure, and `mag`
        is V. `trail_arcsec` and `trail_pa_deg` are the body's motion among the stars during the
        exposure. `edge_arcmin` is its distance from the nearest edge, and negative outside the
        field. `measured` is true if a sheet has measured it there. `orbit_id` and `orbit_source`
        name the orbit and the file that it came from.

        >>> _ = archive.plates.add(archive.plates.template(example=True)[0])
        >>> _ = archive.plates.find(bodies=["Vesta"], width_deg=5)
        >>> (row,) = archive.plates.sightings("simulated-example/101")
        >>> print(f"{row['name']} {row['ra_deg']:.3f} {row['dec_deg']:+.3f}, V = {row['mag']:.1f}")
        Vesta 144.971 +21.132, V = 6.2
        """
        table = typed_table(self.each_sighting(plates, best=best, **selection), **COLUMNS)
        table["distance_au"].unit = "au"
        table["rate_east_arcsec_h"].unit = table["rate_north_arcsec_h"].unit = "arcsec / h"
        return table

    def each_sighting(
        self, plates: PlateNames = (), *, best: int | None = None, **selection: Any
    ) -> Iterator[dict[str, Any]]:
        """The rows of `sightings` one at a time, as dicts, for when they are millions.

        >>> _ = archive.plates.add(archive.plates.template(example=True)[0])
        >>> _ = archive.plates.find(bodies=["Vesta"], width_deg=5)
        >>> {row["name"] for row in archive.plates.each_sighting()}
        {'Vesta'}
        """
        if best is not None and not 0 <= best < 2**31:
            raise FrametieError(f"`best` is a number of sightings, and cannot be {best}.")
        with self._transaction() as connection:  # now, so that a wrong name raises now
            conditions = in_series(connection, series_of(plates, selection))
        query = select_sightings(*conditions, best=None if best is None else int(best))
        query = query.with_only_columns(*(query.selected_columns[name] for name in COLUMNS))

        def rows() -> Iterator[dict[str, Any]]:
            with self._transaction() as connection:
                for row in connection.execute(query.execution_options(yield_per=ROWS_READ_AT_ONCE)):
                    yield dict(zip(COLUMNS, row, strict=True))

        return rows()
