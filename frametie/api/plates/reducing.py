"""Reducing plates with a catalogue of reference stars."""

from dataclasses import asdict, dataclass
from typing import Any, get_args

from archive.base.display import html_table
from archive.plates.pipeline import Outcome, reduce_series
from archive.plates.reduction.inputs import Method, Model
from frametie.api.part import Part
from frametie.api.plates.series import PlateNames, series_of
from frametie.api.progress import Progress, reporting

MODELS: tuple[str, ...] = get_args(Model)
USUAL_METHOD = Method()


@dataclass(frozen=True, repr=False)
class ReducedPlates:
    """What became of each exposure of a series.

    Attributes:
        exposures: For each, its `plate` and `exposure`, the `version` of its reduction, whether
            that is `new`, the stars' scatter `sigma_mas`, the `stars_used` and `stars_rejected`,
            the number of `positions`, its `warnings`, and the `error` that stopped it, if any.
    """

    exposures: tuple[Outcome, ...]

    @property
    def counts(self) -> dict[str, int]:
        """How many exposures were `reduced`, came out `unchanged`, and `failed`."""
        new, failed = sum(each.new for each in self.exposures), len(self.errors)
        return {"reduced": new, "unchanged": len(self.exposures) - new - failed, "failed": failed}

    @property
    def warnings(self) -> list[str]:
        """Every warning, each with its plate and exposure."""
        return [f"{_named(each)}: {text}" for each in self.exposures for text in each.warnings]

    @property
    def errors(self) -> list[str]:
        """Why exposures could not be reduced, each with its plate and exposure."""
        return [f"{_named(each)}: {each.error}" for each in self.exposures if each.error]

    @property
    def summary(self) -> str:
        """The counts, in a line."""
        return "Exposures: " + ", ".join(f"{n:,} {what}" for what, n in self.counts.items())

    @property
    def remarks(self) -> list[str]:
        """How many stars were used and rejected, and what to do next, in sentences."""
        done = [each for each in self.exposures if not each.error]
        used, rejected = (
            sum(getattr(e, f"stars_{key}") for e in done) for key in ("used", "rejected")
        )
        remarks = [f"Stars: {used:,} used, {rejected:,} rejected"] * bool(done)
        if len(done) == 1 and done[0].sigma_mas is not None:
            remarks[0] += f", with a scatter of {done[0].sigma_mas:,.0f} mas"
        if bare := sum(not each.positions for each in done):
            remarks.append(f"Exposures with no body yet: {bare:,}. See `frametie plates identify`.")
        return remarks

    def as_object(self) -> dict[str, Any]:
        """What `frametie plates reduce --json` prints."""
        return {**self.counts, "exposures": [asdict(each) for each in self.exposures]}

    def __repr__(self) -> str:
        return f"<{self.summary}>"

    def _repr_html_(self) -> str:
        rows = (
            (
                _named(e),
                e.version,
                e.stars_used,
                e.stars_rejected,
                e.sigma_mas and round(e.sigma_mas),
                e.error or "; ".join(e.warnings),
            )
            for e in self.exposures
        )
        heading = ("exposure", "reduction", "stars", "rejected", "σ (mas)", "remarks")
        return html_table(self.summary, heading, rows)


def _named(outcome: Outcome) -> str:
    return f"{outcome.plate}, exposure {outcome.exposure}"


class Reducing(Part):
    """Reducing plates."""

    def reduce(
        self,
        plates: PlateNames = (),
        *,
        catalogue: str,
        name: str | None = None,
        model: str | int = USUAL_METHOD.model,
        radial: bool = False,
        magnitude: bool = False,
        refraction: bool = True,
        aberration: bool = True,
        reject_sigma: float = USUAL_METHOD.reject_sigma,
        weights: bool = True,
        progress: Progress = True,
        **selection: Any,
    ) -> ReducedPlates:
        """Fit each exposure's plate constants to a catalogue's stars, and store its positions.

        Each reduction is a new version, which `name` may label, and the older ones stay. If one
        exposure fails, the others go on. Those that are not measured yet are passed over.

        `model` is 4, 6, "tilt", "quadratic" or, for a wide or Schmidt field, "cubic". `radial`
        adds a term for radial distortion, and `magnitude` adds terms for the magnitude equation.
        `refraction` and `aberration` are computed rather than fitted. Stars beyond `reject_sigma`
        are rejected; 0 keeps them all. With `weights`, stars with larger errors count less.

        >>> sheet, stars, mapping = archive.plates.template(example=True)
        >>> _ = archive.catalogues.add("example-stars", stars, mapping=mapping)
        >>> _ = archive.plates.add(sheet)
        >>> archive.plates.reduce("simulated-example", catalogue="example-stars")
        <Exposures: 3 reduced, 0 unchanged, 0 failed>
        """
        terms = {"model": model, "radial": radial, "magnitude": magnitude}
        light = {"refraction": refraction, "aberration": aberration}
        stars = {"reject_sigma": reject_sigma, "weights": weights}
        method = Method.from_mapping(terms | light | stars, "the options")
        series = series_of(plates, selection)
        with reporting(progress) as report, self._transaction() as connection:
            outcomes = reduce_series(
                connection, series, catalogue, method, name, lambda done: report("Reducing", done)
            )
        return ReducedPlates(tuple(outcomes))
