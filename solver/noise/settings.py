"""What a spec says about errors."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from archive.base.selection import Selection
from archive.base.settings import Many, Settings
from solver.parameters.block import Selective

DEFAULT_RULES = Path(__file__).with_name("default_errors.toml")

Correlation = Annotated[float, Field(ge=0, le=0.99)] | Literal["fit"]


class Weight(Selective):
    """Multiply the weight of some observations."""

    weight: float = Field(gt=0, description="The factor.")

    @property
    def label(self) -> str:
        return f"weight {self.weight:g}"


class Group(Selective):
    """Observations whose errors share a scale, which is estimated from their residuals."""

    name: str = Field(min_length=1, description="The name under which the run lists the scale.")


class Rule(Settings):
    sigma_mas: float = Field(gt=0, description="The error of each coordinate.")
    where: Selection = Field(Selection(), description="The observations that have this error.")


class RuleFile(Settings):
    rules: Many[Rule] = Field(min_length=1)


class Noise(Settings):
    """With `errors = "equal"` every equation has weight 1. Otherwise it has (1 mas / σ)²."""

    errors: Literal["equal", "supplied", "rules"] = Field(
        "equal",
        description="With `supplied`, an observation has its observer's error, or else that of "
        "the rules. With `rules` it always has the rules'.",
    )
    rules: str | Many[Rule] | None = Field(
        None,
        description="A list of rules, of which the last that applies counts, or the name of a "
        "TOML file of `[[rules]]` in the spec's folder. By default they are those of Vereš et al. "
        "2017.",
    )
    timing_s: float = Field(0.0, ge=0, description="The error of an epoch whose own is not given.")
    crowded_nights: bool = Field(
        True,
        description="Let more than four observations of a body from one station in one night "
        "count as four.",
    )
    shrink_errors: bool = Field(
        True,
        description="Scale the results' errors down where χ² per degree of freedom is under 1. "
        "If false they are only ever scaled up, which suits cautious errors beside radar.",
    )
    few_bodies: bool = Field(
        False,
        description="Give a jackknife error even to a parameter that rests on under five bodies. "
        "It is then at least the formal error, and is widened by Student's t for so few.",
    )
    groups: Many[Group] = Field(
        (),
        description="Observations whose errors share a scale, which is estimated. An observation "
        "is in the first group that selects it.",
    )
    consortia: Literal["one", "mean", "correlated"] = Field(
        "one",
        description="What to do where both NDAC and FAST reduced a transit of Hipparcos: refuse "
        "the dataset (`one`), fit their `mean`, or fit both as `correlated`.",
    )
    transit_correlation: Correlation = Field(
        0.0,
        description="The correlation between NDAC's and FAST's abscissa of one transit, up to "
        "0.99. With `correlated` consortia, it is fitted by default.",
    )
    series_correlation: Correlation = Field(
        0.0, description="The correlation between Hipparcos's transits of one series."
    )
    series_days: float = Field(
        1.0, ge=0.001, description="A longer gap between transits ends a series."
    )
    shape_error: float = Field(
        0.0,
        ge=0,
        description="An error for a body's unknown shape, as a share of its apparent diameter. It "
        "is added in quadrature to the others.",
    )

    @model_validator(mode="before")
    @classmethod
    def _correlated_by_default(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("consortia") == "correlated":
            return {"transit_correlation": "fit"} | given
        return given

    @model_validator(mode="after")
    def _errors_are_in_mas(self) -> Self:
        if self.errors == "equal" and (self.timing_s or self.rules):
            raise ValueError('timing_s and rules need errors = "supplied" or "rules"')
        if self.errors == "equal" and self.shape_error:
            raise ValueError('shape_error needs errors = "supplied" or "rules"')
        if (self.consortia == "correlated") != bool(self.transit_correlation):
            raise ValueError('consortia = "correlated" and a transit_correlation go together')
        return self

    @property
    def joins_consortia(self) -> bool:
        return self.consortia != "one"

    @property
    def correlates(self) -> bool:
        return bool(self.transit_correlation or self.series_correlation)

    @property
    def estimates(self) -> bool:
        return bool(self.groups) or "fit" in (self.transit_correlation, self.series_correlation)

    @property
    def gives_chi2(self) -> bool:
        """Whether the weights come from errors in mas, so that σ₀ is a pure number."""
        return self.errors != "equal" or bool(self.groups)

    @property
    def listed_rules(self) -> tuple[Rule, ...]:
        return self.rules if isinstance(self.rules, tuple) else ()

    def with_rules(self) -> Self:
        """With its rules read from their file, so that a run keeps them."""
        if self.errors == "equal" or self.listed_rules:
            return self
        path = Path(self.rules) if isinstance(self.rules, str) else DEFAULT_RULES
        return self.replace(rules=RuleFile.from_toml(path).rules)
