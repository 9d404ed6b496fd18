"""Crossing points of minor planets' paths, and separations."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

from astropy.table import Table

from archive.base.selection import Selection
from archive.separations.links import Pair
from archive.separations.pairing import describe_pair, list_pairs, pair_positions, unpair_positions
from frametie.api.data.selections import query_of
from frametie.api.part import Part
from frametie.api.plates.columns import typed_table
from frametie.api.progress import Progress, reporting

ENDS = ("first", "second")


class Crossings(Part):
    """Crossing points, and the separations that are measured at them.

    Where the apparent paths of two minor planets cross, both can be measured against the same
    stars, if at different times. The stars' errors then cancel in the separation of the two
    places. `archive.ingest(path, format="separations")` loads a table of separations.
    """

    def predict(
        self,
        bodies: Iterable[int | str],
        *,
        since: int | str | date,
        until: int | str | date,
        station: int | str | None = None,
        elongation_deg: float = 0.0,
        progress: Progress = True,
    ) -> Table:
        """Where the apparent paths of two or more bodies cross, and when each body is there.

        The paths follow the starting orbits from the start of `since` to the end of `until`, as
        seen from a `station` or else the geocentre. A crossing is left out if either body is then
        nearer to the Sun than `elongation_deg`. `angle_deg` is the angle between the paths.

        >>> found = archive.crossings.predict([2, 51], since=2019, until=2022)
        >>> sorted([str(found["first_body"][0]), str(found["second_body"][0])])
        ['2', '51']
        """
        from solver.runs.products.crossings import predict_crossings

        seen_from = {} if station in (None, "") else {"stations": station}
        given = {"bodies": [*bodies], "since": since, "until": until, **seen_from}
        wanted = Selection.from_mapping(given, "the prediction")
        with reporting(progress) as report, self._transaction() as connection:
            report("Following the paths")
            found = predict_crossings(connection, wanted, elongation_deg)
        ends = _of_both_ends(body=str, tt=datetime, jd_tt=float, elongation_deg=float)
        return typed_table(map(_flat, found), **ends, ra_deg=float, dec_deg=float, angle_deg=float)

    def pair(
        self, *, within_arcmin: float, rms_mas: float, dry_run: bool = False, **selection: Any
    ) -> Table:
        """Pair selected positions of different bodies that share a station and a catalogue.

        Two positions within `within_arcmin` are taken to share their reference stars, the nearest
        first, and `rms_mas` is the error of their difference in each coordinate. It returns the
        new pairs as `list` does. A `dry_run` stores nothing.

        >>> _ = Path("two.csv").write_text(
        ...     "body,date (TT),ra (deg),dec (deg),station,catalogue\\n"
        ...     "2,1984-03-04 05:06:07,150.000,10.000,711,PPM\\n"
        ...     "51,1984-05-14 07:08:09,150.000,10.001,711,PPM\\n"
        ... )
        >>> _ = archive.ingest("two.csv")
        >>> pairs = archive.crossings.pair(within_arcmin=10, rms_mas=50, stations=["711"])
        >>> pairs["ddec_mas"].round().tolist()
        [3600.0]
        """
        with self._transaction() as connection:
            query = query_of(selection)
            return _table(pair_positions(connection, query, within_arcmin, rms_mas, dry_run))

    def unpair(self, **selection: Any) -> int:
        """Undo the pairs that the selected positions are in, and return how many there were.

        The positions stay, and so do the pairs of runs that are stored already.

        >>> archive.crossings.unpair(bodies=["Pallas"])
        0
        """
        with self._transaction() as connection:
            return unpair_positions(connection, query_of(selection))

    def list(self, **selection: Any) -> Table:
        """The stored separations, or those with an end in a selection, in order of time.

        `dra_mas` (times cos δ) and `ddec_mas` are the second place minus the first. `fault` says
        why a pair cannot be fitted any more, as after a correction to one of its ends.

        >>> len(archive.crossings.list(since=1984))
        0
        """
        with self._transaction() as connection:
            return _table(list_pairs(connection, query_of(selection)))


def _of_both_ends(**kinds: type) -> dict[str, type]:
    return {f"{end}_{name}": kind for end in ENDS for name, kind in kinds.items()}


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    return row | {f"{end}_{key}": value for end in ENDS for key, value in row[end].items()}


def _table(pairs: Iterable[Pair]) -> Table:
    return typed_table(
        (_flat(describe_pair(pair)) for pair in pairs),
        **_of_both_ends(id=int, body=str, tt=datetime),
        **dict.fromkeys(("kind", "station", "catalogue"), str),
        **dict.fromkeys(("dra_mas", "ddec_mas", "rms_mas"), float),
        fault=str,
    )
