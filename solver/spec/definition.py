"""A solve's specification: its dataset and its model. docs/reference/specs.md is the reference."""

from pathlib import Path
from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from archive.base.errors import FrametieError
from archive.base.record import RADAR_KINDS
from archive.base.selection import Body, ByBody, Query, Selection
from archive.base.settings import Many, Settings
from solver.dynamics.system import Relativity
from solver.equations.constrained import Constraint
from solver.equations.priors import OrbitPriors
from solver.noise.rejection import Rejection
from solver.noise.settings import Noise, Weight
from solver.parameters.block import Block, Selective
from solver.parameters.body_offsets import BodyOffsets
from solver.parameters.catalogue_corrections import CatalogueCorrection
from solver.parameters.earth import Earth
from solver.parameters.light_bending import LightBending
from solver.parameters.maps import ErrorMap
from solver.parameters.masses import Masses
from solver.parameters.nongravitational import Nongravitational
from solver.parameters.phase import Phase
from solver.parameters.rotation import Frame, FrameOfTheRest
from solver.parameters.subset_frames import SubsetFrame
from solver.parameters.zero_point import ZeroPoint
from solver.spec.campaign import Campaign

PRESETS = Path(__file__).parents[1] / "presets"


class Dynamics(Settings):
    ephemeris: str = Field(
        "de440",
        description="The planetary ephemeris: `de200`, `de440`, or one that you have added.",
    )
    asteroids: Many[Body] | None = Field(
        None,
        description="The asteroids that perturb the others, with the ephemeris's masses. By "
        "default they are the ephemeris's own, up to its 16 most massive.",
    )
    masses: ByBody[PositiveFloat] = Field(
        default_factory=dict,
        description="More perturbers, or other masses for those above, in solar masses: `{ 10 = "
        "0.47e-10 }`.",
    )
    relativity: Relativity = Field(
        True,
        description="Add the Sun's Schwarzschild term. In its place, `eih` adds the Sun's terms "
        "of the Einstein–Infeld–Hoffmann equations, and `planets` those of the Sun, the planets "
        "and the Moon.",
    )
    solar_j2: bool = Field(
        False, description="Add the pull of the Sun's bulge, if the ephemeris has one."
    )
    planetary_bending: bool = Field(
        False, description="Add the bending of light by Jupiter and Saturn to that by the Sun."
    )
    earth_j2: bool = Field(
        False, description="Add the pull of the Earth's bulge, for bodies that pass close to it."
    )


class OrbitFitting(Settings):
    fit: bool = Field(True, description="Fit the orbits. If false, each is held at its start.")
    constraint: Constraint | None = Field(
        None,
        description="With this section, some precise observations alone fix a part of each orbit. "
        "It is for solves of orbits only.",
    )
    priors: OrbitPriors | None = Field(
        None, description="With this section, each orbit is tied to an earlier solution for it."
    )
    find: bool = Field(
        False, description="Find a first orbit from the observations for each body that has none."
    )
    damp: bool = Field(
        False, description="First bring a poor starting orbit to its observations, in damped steps."
    )


class Separations(Settings):
    """Fit each linked pair of positions as the first one and their separation."""

    weight: float = Field(
        1.0, gt=0, description="This factor multiplies the weight of each separation."
    )


class Spec(Settings):
    name: str = Field(
        pattern=r"^[^@\x00]*[^@\x00\d][^@\x00]*$",
        description="Runs of one name are numbered NAME@1, NAME@2 and so on. A file that gives "
        "none has its own name.",
    )
    description: str = Field("", description="A line that is printed with the run.")
    compare_with: Many[str] = Field(
        (), description="The keys of published results to print beside the run."
    )
    dataset: Query = Field(
        Query(),
        description="The observations to fit. By default they are all of the archive's real ones.",
    )
    campaign: Campaign | None = Field(
        None,
        description="With this section, the observations are simulated, and become the dataset.",
    )
    dynamics: Dynamics = Field(Dynamics(), description="The forces.")
    orbits: OrbitFitting = Field(OrbitFitting(), description="What is done with the orbits.")
    corrections: Many[CatalogueCorrection] = Field(
        (), description="Known errors of catalogues, which are taken out and not fitted."
    )
    separations: Separations | None = Field(
        None,
        description="With this section, linked pairs are fitted as one position and one "
        "separation.",
    )
    radar: bool = Field(
        False, description="Fit the dataset's delays and Doppler shifts. Else they are left out."
    )

    # The blocks of parameters. Where two cannot be told apart, the earlier one is fitted. Stored
    # snapshots number their subsets in this order, so those that are here must stay in it.
    frame: Frame = Field(Frame(), description="The tie itself.")
    zero_points: Many[ZeroPoint] = Field(
        (), description="Constant errors in declination, each for some observations."
    )
    phase: Phase = Field(Phase(), description="The offset of the photocentre.")
    masses: Masses = Field(Masses(), description="The masses of asteroids to fit.")
    frames: Many[SubsetFrame] = Field(
        (), description="Frames that some observations have of their own."
    )
    maps: Many[ErrorMap] = Field(
        (), description="Errors that depend on the place on the sky, each for some observations."
    )
    earth: Earth | None = Field(
        None, description="With this section, five corrections to the Earth's orbit are fitted."
    )
    nongravitational: Nongravitational | None = Field(
        None, description="Accelerations of each body's own, such as the Yarkovsky effect."
    )
    light_bending: Many[LightBending] = Field(
        (), description="Factors on the Sun's light bending, each for some observations."
    )
    body_offsets: BodyOffsets | None = Field(
        None, description="With this section, each body's photocentre has an offset of its own."
    )

    priors: dict[str, PositiveFloat] = Field(
        default_factory=dict,
        description="The prior error of any parameter, by its name, around 0 or around its "
        "nominal value: `delta_d = 50`.",
    )
    fixed: dict[str, float] = Field(
        default_factory=dict,
        description="A value at which to hold any parameter, by its name: `delta_l_rate = 0`.",
    )
    noise: Noise = Field(Noise(), description="The errors of the observations.")
    weights: Many[Weight] = Field(
        (), description="Factors on the weights, each for some observations."
    )
    rejection: Rejection = Field(Rejection(), description="What is done with outliers.")
    max_iterations: int = Field(
        60, ge=1, description="After this many passes, the run is stored as not converged."
    )

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.orbits.constraint and (self.separations or not self.orbits.fit):
            raise ValueError("a constraint needs orbits that are fitted, each on its own")
        if self.orbits.priors and (self.orbits.constraint or not self.orbits.fit):
            raise ValueError("orbits.priors are for orbits that are fitted, with no constraint")
        if self.orbits.constraint and self.rejection.method == "huber":
            raise ValueError("Huber's weights need not settle under a constraint: use `clip`")
        if self.fits_radar and self.noise.errors == "equal":
            raise ValueError(
                'radar has other units than mas, so it needs noise.errors = "supplied"'
            )
        if (self.orbits.find or self.orbits.damp) and not self.orbits.fit:
            raise ValueError("orbits.find and orbits.damp are for orbits that are fitted")
        return self

    @property
    def fits_radar(self) -> bool:
        """A dataset that asks for it by name needs no `radar = true`."""
        return self.radar or not {*self.dataset.kinds}.isdisjoint(RADAR_KINDS)

    def blocks(self) -> list[Block]:
        """Every block that a field holds, in the order of the fields."""
        fields = dict(self)
        if apart := tuple(each.where for each in self.frames if each.against == "ephemeris"):
            fields["frame"] = FrameOfTheRest(**dict(self.frame), without=apart)
        values = fields.values()
        held = [each for v in values for each in (v if isinstance(v, tuple) else [v])]
        sections = [each for each in held if isinstance(each, Block)]
        return [block for each in sections for block in each.in_model(self.frame.epoch_jd)]

    def exclusive_corrections(self) -> list[CatalogueCorrection]:
        """Each without the observations that an earlier one has already corrected."""
        earlier = [correction.where for correction in self.corrections]
        return [
            correction.replace(where=correction.where & Selection(exclude=tuple(earlier[:i])))
            for i, correction in enumerate(self.corrections)
        ]

    def selective_parts(self) -> list[Selective]:
        parts = [
            *self.exclusive_corrections(),
            *self.blocks(),
            *self.weights,
            *self.noise.groups,
            self.orbits.constraint,
            *self.phase.grid,
        ]
        return [part for part in parts if isinstance(part, Selective)]

    def counted_parts(self) -> list[Selective]:
        """Without the noise groups, which count each observation in one of them alone."""
        return [part for part in self.selective_parts() if part not in self.noise.groups]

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
        if isinstance(rules := spec.noise.rules, str):  # a file's name, from the spec's own folder
            spec = spec.replace(noise=spec.noise.replace(rules=str(Path(given).parent / rules)))
    elif path := presets().get(str(given)):
        spec = Spec.from_toml(path, {"name": str(given)})
    else:
        raise FrametieError(
            f"{given} is neither a file nor a preset; `frametie presets` lists those."
        )
    return spec.replace(dynamics=spec.dynamics.replace(ephemeris=ephemeris)) if ephemeris else spec
