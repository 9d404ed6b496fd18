"""The description of a simulated campaign, as a spec holds it."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from archive.base.selection import Body, Period, Station
from archive.base.settings import Many, Settings
from archive.base.timescales import tdb_days


class Series(Settings):
    """One instrument's observations of some bodies."""

    bodies: Many[Body] = Field(min_length=1)
    since: Period
    until: Period

    @property
    def span(self) -> tuple[float, float]:
        """In TDB days from J2000."""
        ends = np.array(
            [np.datetime64(self.since), np.datetime64(self.until) + 1], "datetime64[us]"
        )
        first, last = tdb_days(ends).tolist()
        return first, last

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.span[0] >= self.span[1]:
            raise ValueError(f"since ({self.since}) is after until ({self.until})")
        return self


class HipparcosSeries(Series):
    """Abscissae, wherever the scanning law sweeps over a bright enough body."""

    instrument: Literal["hipparcos"]
    station: Literal["248"] = "248"
    cadence_days: float = Field(0.4, ge=0.01)  # between great circles
    faintest_mag: float = 12.5
    sigma_mas: float | None = Field(None, ge=0)  # None: from the magnitude, by the error law


class GroundSeries(Series):
    """Positions from one station, at night, around each opposition."""

    instrument: Literal["ground"]
    station: Station
    per_opposition: int = Field(10, ge=1)
    within_deg: float = Field(35.0, gt=0, le=120)  # of opposition, in heliocentric longitude
    sigma_mas: float = Field(150.0, ge=0)


class GaiaSeries(Series):
    """A position from each CCD, wherever one of the two fields sweeps over a body."""

    instrument: Literal["gaia"]
    station: Literal["258"] = "258"
    faintest_mag: float = 20.7
    sigma_mas: float | None = Field(None, gt=0)  # along the scan; None: from the magnitude
    systematic_mas: float = Field(0.09, gt=0)  # along the scan, as in the FPR's rows of Ceres


AnySeries = Annotated[
    HipparcosSeries | GroundSeries | GaiaSeries, Field(discriminator="instrument")
]


class Campaign(Settings):
    series: Many[AnySeries] = Field(min_length=1)
    truth: dict[str, float] = Field(default_factory=dict)  # injected values; the others are 0
    seed: int = Field(1, ge=0)

    @property
    def span(self) -> tuple[float, float]:
        return min(s.span[0] for s in self.series), max(s.span[1] for s in self.series)
