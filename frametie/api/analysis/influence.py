"""Asking what drives a result."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal, get_args

from archive.base.errors import FrametieError, name_some
from frametie.api.analysis.finding import find_run
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from archive.base.units import Quantity
    from frametie.api.results.influence import Influences, Omission
    from solver.runs.products.influence import Effect
    from solver.runs.store.records import Run

By = Literal["body", "station", "catalogue", "year", "observation"]
LARGEST_DRIFT_SIGMAS = 0.1


class Diagnosing(Part):
    """Asking what drives a result."""

    def influence(
        self,
        run: Run | int | str,
        parameter: str,
        *,
        by: By | None = None,
        body: int | str | None = None,
        most: int | None = 10,
        progress: Progress = True,
    ) -> Influences:
        """How a parameter would change without each body, station, catalogue, year or observation.

        `by` chooses one of those five; the default is all. Of each kind the `most` influential are
        listed, or with None every one. `parameter` is one of `run.parameters`, or with `body` one
        of that body's own, such as "a2". The orbits and all other parameters are fitted again each
        time, but to first order and with the run's own weights and rejections. So the whole costs
        about as much as one solve, and nothing is stored.

        >>> found = archive.influence("simulated/demo", "omega_z", by="station")
        >>> sorted(each.key for each in found.by["station"])
        ['089', '248']
        """
        from frametie.api.results.influence import Influences
        from solver.runs.products.influence import find_effects
        from solver.runs.products.reopening import Reopened

        if most is not None and most < 1:
            raise FrametieError(f"influence: `most` is 1 or more, or None, and not {most}.")
        with self._transaction() as connection, reporting(progress) as report:
            found = find_run(connection, run)
            name, symbol, fitted, owner = _parameter(connection, found, parameter, body)
            report("Propagating the orbits")
            kinds = [by] if by else get_args(By)
            reopened = Reopened(self._engine, found)
            effects = find_effects(connection, reopened, name, owner, kinds, most, report)
            omissions = {
                kind: _omissions(connection, kind, largest, fitted)
                for kind, largest in effects.largest.items()
            }
        warnings = []
        if effects.drift_sigmas > LARGEST_DRIFT_SIGMAS:
            warnings.append(
                f"One more iteration would move {symbol} by {effects.drift_sigmas:.1f} formal "
                "errors: the run had not converged, or was made with another version's model."
            )
        return Influences(found, name, symbol, fitted, omissions, effects.totals, warnings)


def _parameter(
    connection: Connection, run: Run, given: str, body: int | str | None
) -> tuple[str, str, Quantity, str | None]:
    """Its name, symbol and value, and the body whose own it is."""
    from archive.base.units import Quantity
    from archive.reference.bodies import names_of
    from solver.results.symbols import body_label, symbol
    from solver.runs.products.orbits import stored_orbit
    from solver.runs.products.own_parameters import joint_covariances, own_values

    if body is None:
        name = {shown: name for name, shown in run.symbols.items()}.get(given, given)
        if name not in run.parameters:
            raise FrametieError(
                f"Run {run.label} fitted no shared parameter {given}; it has "
                f"{name_some(list(run.parameters), 30) or 'none'}. "
                "For a body's own parameter, name the body too."
            )
        return name, run.symbols[name], run.parameters[name], None
    row = stored_orbit(connection, run, str(body))
    label = body_label(row["body"], names_of(connection, [row["body"]]))
    if given not in (own := own_values(row)):
        raise FrametieError(
            f"In run {run.label}, {label} has no parameter {given} of its own; "
            f"it has {', '.join(own) or 'none'}."
        )
    unit = next(p.unit for block in run.spec.blocks() for p in block.parameters if p.name == given)
    sigma = math.sqrt(joint_covariances(run, [row], [given])[0, 6, 6])
    return given, f"{symbol(given)} of {label}", Quantity(own[given], sigma, unit), row["body"]


def _omissions(
    connection: Connection, kind: By, effects: list[Effect], fitted: Quantity
) -> list[Omission]:
    from frametie.api.results.influence import Omission
    from solver.runs.products.influence import labels_of

    labels, sigma = labels_of(connection, kind, [each.key for each in effects]), fitted.sigma or 0.0

    def numbers(each: Effect) -> tuple[Any, ...]:
        if math.isnan(each.change):
            return None, None, None, None
        chance = sigma * math.sqrt(max(each.growth**2 - 1, 0))
        unexpected = each.change / chance if chance > 1e-6 * sigma else None
        return each.change, each.change / sigma, sigma * each.growth, unexpected

    def omission(each: Effect) -> Omission:
        change, sigmas, without, unexpected = numbers(each)
        about = each.key, labels[each.key], each.observations
        return Omission(*about, change, sigmas, without, unexpected, _selection(kind, each.key))

    return list(map(omission, effects))


def _selection(kind: By, key: str) -> dict[str, Any] | None:
    from solver.runs.products.influence import LINKED

    if kind == "body":
        return {"bodies": key.split(LINKED)}
    if kind == "observation":
        return {"ids": [int(key)]}
    if kind == "year":
        return {"since": key, "until": key}
    return {f"{kind}s": [key]} if key else None
