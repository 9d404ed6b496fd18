"""The description of a simulated campaign, as a spec holds it."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from archive.base.selection import Body, Period, Station
from archive.base.settings import Many, Settings
from archive.base.timescales import tdb_days


class Series(Settings):
    """One instrument's observations of some bodies."""

    bodies: Many[Body] = Field(min_length=1, description="The bodies that are observed.")
    since: Period = Field(description="The first year or day.")
    until: Period = Field(description="The last year or day.")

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

    instrument: Literal["hipparcos"] = Field(description="The kind of series.")
    station: Literal["248"] = Field(
        "248", description="The satellite's code at the Minor Planet Center."
    )
    cadence_days: float = Field(
        0.4, ge=0.01, description="The time from one great circle to the next."
    )
    faintest_mag: float = Field(12.5, description="Fainter bodies are not observed.")
    sigma_mas: float | None = Field(
        None,
        ge=0,
        description="The error of an abscissa. By default it follows from the magnitude.",
    )


class GroundSeries(Series):
    """Positions from one station, at night, around each opposition."""

    instrument: Literal["ground"] = Field(description="The kind of series.")
    station: Station = Field(description="The observatory's code at the Minor Planet Center.")
    per_opposition: int = Field(
        10, ge=1, description="The number of positions around each opposition."
    )
    within_deg: float = Field(
        35.0,
        gt=0,
        le=120,
        description="How far from opposition they may be, in heliocentric longitude.",
    )
    sigma_mas: float = Field(150.0, ge=0, description="The error of each coordinate.")


class GaiaSeries(Series):
    """A position from each CCD, wherever one of the two fields sweeps over a body."""

    instrument: Literal["gaia"] = Field(description="The kind of series.")
    station: Literal["258"] = Field(
        "258", description="The satellite's code at the Minor Planet Center."
    )
    faintest_mag: float = Field(20.7, description="Fainter bodies are not observed.")
    sigma_mas: float | None = Field(
        None,
        gt=0,
        description="The random error of one CCD along the scan. By default it follows from the "
        "magnitude.",
    )
    systematic_mas: float = Field(
        0.09,
        gt=0,
        description="The error along the scan that the CCDs of a transit share. The default is "
        "that of Gaia's rows of Ceres.",
    )


AnySeries = Annotated[
    HipparcosSeries | GroundSeries | GaiaSeries, Field(discriminator="instrument")
]


class Campaign(Settings):
    series: Many[AnySeries] = Field(min_length=1, description="Each instrument's observations.")
    truth: dict[str, float] = Field(
        default_factory=dict,
        description="The injected values of fitted parameters: `{ eps_x = 10, delta_d = 60 }`. "
        "The others keep their nominal values.",
    )
    seed: int = Field(
        1, ge=0, description="The seed of the noise, and of the nights on the ground."
    )

    @property
    def span(self) -> tuple[float, float]:
        return min(s.span[0] for s in self.series), max(s.span[1] for s in self.series)
