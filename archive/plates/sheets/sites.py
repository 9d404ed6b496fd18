"""The station of a plate: by its code, or by where a catalogue says that the telescope stood."""

from collections.abc import Mapping

import erfa
import numpy as np

from archive.base.units import EARTH_RADIUS_KM
from archive.formats.curated.mapping import station_code
from archive.plates.sheets.sky import Site

SAME_SITE_KM = 5.0  # 7 mas of parallax at 1 au, and more than old coordinates are wrong by


class Stations:
    """Those that have a fixed place."""

    def __init__(self, sites: Mapping[str, Site]) -> None:
        self.sites = sites
        self.matched: dict[tuple[float, float], tuple[str, float]] = {}  # the nearest, and its km

    def code_of(self, written: str | None, place: tuple[float, float] | None) -> str:
        """Raises ValueError if there is none."""
        if written is not None:
            if (code := station_code(written)) not in self.sites:
                raise ValueError(f"there is no station {code!r} with a fixed place")
            return code
        if place is None:
            raise ValueError(
                "no row of this plate gives its station, nor does --value station=CODE"
            )
        if place not in self.matched:
            places = np.radians(
                [(s.east_longitude_deg, s.latitude_deg) for s in self.sites.values()]
            )
            km = erfa.seps(*places.T, *np.radians(place)) * EARTH_RADIUS_KM
            self.matched[place] = list(self.sites)[km.argmin()], float(km.min())
        code, distance_km = self.matched[place]
        if distance_km > SAME_SITE_KM:
            raise ValueError(
                f"no station is within {SAME_SITE_KM:g} km of {_in_words(place)}: make one with "
                "`frametie stations add`"
            )
        return code

    @property
    def warnings(self) -> list[str]:
        return [
            f"The site at {_in_words(place)} is taken for station {code}, {km:.1f} km away."
            for place, (code, km) in self.matched.items()
            if km <= SAME_SITE_KM
        ]


def _in_words(place: tuple[float, float]) -> str:
    return f"east longitude {place[0]:.4f}° and latitude {place[1]:.4f}°"
