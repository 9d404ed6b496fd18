"""A solve's specification: its dataset and its model. docs/specs.md is the reference."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from archive.errors import FrametieError
from archive.query import Body, Query, Selection
from archive.settings import Many, Settings
from solver.simulation.campaign import Campaign

PRESETS = Path(__file__).parent / "presets"
MOST_SUBSETS = 63  # they are the bits of a bigint

Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]


class Dynamics(Settings):
    ephemeris: str = "de440"
    asteroids: Many[Body] | None = None  # None: the ephemeris's own, up to its 16 most massive
    relativity: bool = True


class Frame(Settings):
    """The rotation of the catalogue against the ephemeris, ε + ω (t − t₀)."""

    catalogue: str = "ICRS"  # the name of the observations' frame, after any corrections
    epoch_jd: float = 2448439.5  # t₀ in TDB, which is also the epoch of the fitted orbits
    rotation: bool = True
    spin: bool = True


class Selective(Settings):
    """A part of the model that applies to a selection of the dataset."""

    where: Selection = Selection()

    @property
    def label(self) -> str:
        """How a run names it, beside the number of observations that it applied to."""
        raise NotImplementedError


class KnownRotation(Settings):
    """A catalogue system minus the ICRS."""

    epoch_jd: float
    eps_mas: tuple[float, float, float]
    omega_mas_yr: tuple[float, float, float] = (0.0, 0.0, 0.0)


class Correction(Selective):
    """Carry some positions to the ICRS: by a frame's rotation, or by a table of biases."""

    frame: str | None = None  # a stored one; "catalogue" means that of each position's catalogue
    rotation: KnownRotation | None = None  # in place of the stored one
    biases: str | None = None  # the name of a stored `bias.dat`

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if (self.frame is None and self.rotation is None) == (self.biases is None):
            raise ValueError("a correction needs either a frame or rotation, or biases")
        return self

    @property
    def label(self) -> str:
        if self.biases:
            return f"star-catalogue biases of {self.biases}"
        return f"rotation from {self.frame or 'the given frame'} to the ICRS"


class ZeroPoint(Selective):
    """A constant error ΔD of some declinations."""

    name: Name = "delta_d"

    @property
    def label(self) -> str:
        return f"zero point {self.name}"


class Phase(Settings):
    """The photocentre's offset towards the Sun: a factor k times the law's value for a sphere."""

    law: Literal["lommel-seeliger"] = "lommel-seeliger"
    fit: Many[Body] = ()  # each of these has a factor of its own
    fixed: dict[Body, float] = Field(default_factory=dict)
    others: float | Literal["shared"] = 0.0  # one fixed or fitted factor for the rest

    @model_validator(mode="after")
    def _one_factor_a_body(self) -> Self:
        if both := set(self.fit) & self.fixed.keys():
            raise ValueError(f"the factor of {min(both)} is both fitted and fixed")
        return self

    def applies_to(self, body: str) -> bool:
        return body in self.fit or self.fixed.get(body, self.others) != 0


class Weight(Selective):
    """Multiply the weight of some observations, which is otherwise 1."""

    weight: float = Field(gt=0)

    @property
    def label(self) -> str:
        return f"weight {self.weight:g}"


class Rejection(Settings):
    method: Literal["clip", "none"] = "clip"
    sigmas: float = Field(3.0, ge=2)  # below about 1.7, clipping shrinks σ₀ without end


class Spec(Settings):
    name: str = Field(pattern=r"^[^@\x00]*[^@\x00\d][^@\x00]*$")  # NAME@VERSION and ids name runs
    description: str = ""
    compare_with: Many[str] = ()  # keys of published results, printed beside this one
    dataset: Query = Query()
    campaign: Campaign | None = None  # simulate these observations, and use them as the dataset
    dynamics: Dynamics = Dynamics()
    frame: Frame = Frame()
    corrections: Many[Correction] = ()
    zero_points: Many[ZeroPoint] = ()
    phase: Phase = Phase()
    weights: Many[Weight] = ()
    rejection: Rejection = Rejection()
    max_iterations: int = Field(40, ge=1)

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if len(self.subsets()) > MOST_SUBSETS:
            raise ValueError(f"a spec may have at most {MOST_SUBSETS} different `where` selections")
        return self

    def exclusive_corrections(self) -> list[Correction]:
        """Each without the observations that an earlier one has already corrected."""
        earlier = [correction.where for correction in self.corrections]
        return [
            correction.replace(where=correction.where & Selection(exclude=tuple(earlier[:i])))
            for i, correction in enumerate(self.corrections)
        ]

    def selective_parts(self) -> list[Selective]:
        return [*self.exclusive_corrections(), *self.zero_points, *self.weights]

    def subsets(self) -> list[Selection]:
        """The distinct selections to which parts of the model apply, in a lasting order."""
        return list(dict.fromkeys(part.where for part in self.selective_parts()))


def presets() -> dict[str, Path]:
    paths = sorted(PRESETS.glob("*/*.toml"))
    return {f"{path.parent.name}/{path.stem}": path for path in paths}


def load_spec(given: str | Path, ephemeris: str | None = None) -> Spec:
    """Read a TOML file, or else the preset of this name. `ephemeris` overrides the spec's own."""
    if Path(given).is_file():
        spec = Spec.from_toml(Path(given), {"name": Path(given).stem})
    elif path := presets().get(str(given)):
        spec = Spec.from_toml(path, {"name": str(given)})
    else:
        raise FrametieError(
            f"{given} is neither a file nor a preset; `frametie presets` lists those."
        )
    return spec.replace(dynamics=spec.dynamics.replace(ephemeris=ephemeris)) if ephemeris else spec
