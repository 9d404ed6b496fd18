"""What a spec says about errors."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from archive.query import Selection
from archive.settings import Many, Settings
from solver.parameters.block import Selective

DEFAULT_RULES = Path(__file__).with_name("default_errors.toml")


class Weight(Selective):
    """Multiply the weight of some observations."""

    weight: float = Field(gt=0)

    @property
    def label(self) -> str:
        return f"weight {self.weight:g}"


class Rule(Settings):
    sigma_mas: float = Field(gt=0)
    where: Selection = Selection()


class RuleFile(Settings):
    rules: Many[Rule] = Field(min_length=1)


class Noise(Settings):
    """With `errors = "equal"` every equation has weight 1. Otherwise it has (1 mas / σ)²."""

    errors: Literal["equal", "supplied", "rules"] = "equal"
    rules: str | Many[Rule] | None = None  # a file of them, or a list; the last that applies counts
    timing_s: float = Field(0.0, ge=0)  # the error of an epoch whose own is not given
    crowded_nights: bool = True
    consortia: Literal["one", "mean"] = "one"  # what to do with NDAC and FAST

    @model_validator(mode="after")
    def _errors_are_in_mas(self) -> Self:
        if self.errors == "equal" and (self.timing_s or self.rules):
            raise ValueError('timing_s and rules need errors = "supplied" or "rules"')
        return self

    @property
    def joins_consortia(self) -> bool:
        return self.consortia != "one"

    @property
    def listed_rules(self) -> tuple[Rule, ...]:
        return self.rules if isinstance(self.rules, tuple) else ()

    def with_rules(self) -> Self:
        """With its rules read from their file, so that a run keeps them."""
        if self.errors == "equal" or self.listed_rules:
            return self
        path = Path(self.rules) if isinstance(self.rules, str) else DEFAULT_RULES
        return self.replace(rules=RuleFile.from_toml(path).rules)
