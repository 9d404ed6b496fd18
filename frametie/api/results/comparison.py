"""Ties at one epoch, each with its difference from a reference."""

from dataclasses import dataclass
from typing import Any

from archive.base.display import html_table
from archive.base.timescales import calendar_date
from solver.results import comparing
from solver.results.comparing import FrameTie, Tension
from solver.results.ties import Form


@dataclass(frozen=True)
class Comparison:
    """Runs, published ties and direct ties at a common epoch, and a reference among them."""

    ties: list[FrameTie]
    reference: FrameTie
    epoch_jd: float
    form: Form

    @property
    def parameters(self) -> list[str]:
        """The angles and rates that any of the ties has."""
        return comparing.shown_parameters(self.ties, self.form)

    @property
    def tensions(self) -> dict[str, Tension]:
        """Each tie minus the reference, by the tie's key."""
        others = (each for each in self.ties if each.key != self.reference.key)
        return {each.key: comparing.tension_with(each, self.reference) for each in others}

    def value_rows(self) -> tuple[list[str], list[list[str]]]:
        """A heading, and each tie's values as text."""
        return comparing.value_table(self.ties, self.form)

    def tension_rows(self) -> tuple[list[str], list[list[str]]]:
        """A heading, and each tie's difference from the reference as text."""
        return comparing.tension_table(self.ties, self.reference, self.form)

    def as_object(self) -> dict[str, Any]:
        """What `frametie compare --json` prints."""
        tensions = self.tensions
        return {
            "epoch_jd": self.epoch_jd,
            "form": self.form,
            "reference": self.reference.key,
            "ties": [_tie_object(each, tensions.get(each.key)) for each in self.ties],
        }

    def __repr__(self) -> str:
        return (
            f"<Comparison of {len(self.ties) - 1} ties with {self.reference.tie.label} "
            f"at {calendar_date(self.epoch_jd)}>"
        )

    def _repr_html_(self) -> str:
        values = f"At {calendar_date(self.epoch_jd)}, in mas and mas/yr"
        return html_table(values, *self.value_rows()) + html_table(
            f"Minus {self.reference.tie.label}", *self.tension_rows()
        )


@dataclass(frozen=True)
class Choices:
    """What an archive can compare. Each dict maps a key for `Archive.compare` to its label."""

    runs: dict[str, str]  # those that fitted an angle, newest first
    published: dict[str, str]
    direct: dict[str, str]  # between each ephemeris and DE440
    ephemerides: list[str]  # to which ties can be carried
    usual: list[str]  # the keys that runs are set beside by default
    classical: list[str]  # the FK5's zero points in Table 2 of Batrakov et al., their own first

    def __repr__(self) -> str:
        return f"<Choices: {len(self.runs)} runs and {len(self.published)} published ties>"

    def _repr_html_(self) -> str:
        rows = (self.runs | self.published | self.direct).items()
        return html_table("Ties that can be compared", ["key", "label"], rows)


def _tie_object(each: FrameTie, tension: Tension | None) -> dict[str, Any]:
    return {
        "key": each.key,
        "label": each.tie.label,
        "catalogue": each.catalogue,
        "ephemeris": each.ephemeris,
        "epoch_jd": each.tie.epoch_jd,
        "parameters": {name: value._asdict() for name, value in each.tie.parameters.items()},
        "notes": each.notes,
        "tension": tension and vars(tension),
    }
