"""Reducing a series of stored plates with a catalogue."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

from sqlalchemy import Connection

from archive.base.errors import FrametieError
from archive.base.selection import label
from archive.catalogues.lookup import get_catalogue
from archive.db.sources import lock_for_writing
from archive.plates.adding import SIMULATED_PREFIX
from archive.plates.exposures import Series, load_exposures
from archive.plates.images import Measurements, measurements_of
from archive.plates.published import OldCatalogue, from_published, old_catalogue_of
from archive.plates.reduction.inputs import Method, PlateError
from archive.plates.reference_stars import ReferenceStars
from archive.plates.solutions import result_of, solve_side
from archive.plates.versions import Result, store_versions

STARS_HELD = 200_000  # in results that are yet to be stored


@dataclass
class Outcome:
    """What became of one exposure."""

    plate: str
    exposure: int
    version: int | None = None  # None if it failed
    new: bool = False  # false too if the newest version was already the same
    sigma_mas: float | None = None
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    stars_used: int = 0
    stars_rejected: int = 0
    positions: int = 0


def reduce_series(
    connection: Connection,
    series: Series,
    catalogue_name: str,
    method: Method | None = None,
    name: str | None = None,
    progress: Callable[[float], object] = lambda fraction: None,
) -> list[Outcome]:
    """In the caller's transaction. An exposure that fails keeps the reductions that it had.

    Those that are not measured yet are passed over.
    """
    name = None if name is None else _version_name(name)
    lock_for_writing(connection)
    catalogue = get_catalogue(connection, catalogue_name)
    if not (exposures := load_exposures(connection, series)):
        raise FrametieError("No plate is selected; see `frametie plates list`.")
    if not (measured := [each for each in measurements_of(connection, exposures) if each.exist]):
        raise FrametieError(
            "No plate of these is measured yet. Load a sheet of measurements with `frametie plates "
            "add`, or a scan or a list of sources with `frametie plates measure`."
        )
    if catalogue.simulated and not all(e.row.plate.startswith(SIMULATED_PREFIX) for e in measured):
        raise FrametieError(f"{catalogue.name} is simulated, and cannot reduce real plates.")
    reference = ReferenceStars(connection, catalogue, exposures)
    old_catalogue = cache(partial(old_catalogue_of, connection, exposures))

    outcomes, results, held = {}, [], 0
    for done, each in enumerate(measured, 1):
        progress((done - 1) / len(measured))
        outcome = outcomes[each.row.id] = Outcome(each.row.plate, each.row.number)
        try:
            result = _reduced(each, reference, old_catalogue, method or Method(), outcome.warnings)
        except PlateError as error:
            outcome.error = str(error)
        else:
            outcome.warnings, outcome.sigma_mas = result.warnings, result.sigma_mas
            outcome.stars_used, outcome.stars_rejected = result.star_counts
            outcome.positions = len(result.bodies)
            results.append(result)
            held += len(result.lines)
        if held > STARS_HELD or done == len(measured):
            for id, (version, is_new) in store_versions(
                connection, results, catalogue, name
            ).items():
                outcomes[id].version, outcomes[id].new = version, is_new
            results, held = [], 0
    return list(outcomes.values())


def _reduced(
    measurements: Measurements,
    reference: ReferenceStars,
    old_catalogue: OldCatalogue,
    method: Method,
    warnings: list[str],
) -> Result:
    """`warnings` gains those about the stars, which may explain a failure."""
    row, stars = measurements.row, measurements.exposure.stars
    if row.basis == "dependences" and not measurements.listed:
        found = reference.named([star.star for star in stars], row.tt)
        warnings += found.warnings
        return from_published(measurements, found, old_catalogue)
    sides = []
    for images in measurements.sides():
        found = reference.on(measurements, images)
        warnings += found.warnings
        sides.append(solve_side(measurements, images, found, method))
    result = result_of(measurements, sides, measurements.targets)
    if measurements.listed and stars:
        result.warnings.append("it was reduced from its source list, and not from its sheet's rows")
    return result


def _version_name(written: str) -> str:
    try:
        name = label(written)
    except ValueError as cause:
        raise FrametieError(f"The reduction's name {cause}.") from None
    if name.isdigit():
        raise FrametieError(
            f"A reduction named {name} would pass for version {name}: add a letter."
        )
    return name
