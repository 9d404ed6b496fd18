"""A run's checks, as text and as JSON."""

from typing import Any

from archive.base.units import Quantity
from frametie.cli.common import print_table
from solver.results.resampling import LEAST_BODIES
from solver.results.wording import decimals, quantity
from solver.runs.products.resampling import Checks, Influence
from solver.runs.store.records import Run

TOO_FEW = "too few bodies"
PRINTED_BODIES = 3


def checks_object(run: Run, checks: Checks) -> dict[str, Any]:
    return {
        "run": run.id,
        **{name: getattr(run, name) for name in ("name", "version", "state", "simulated")},
        "resampled_bodies": checks.bodies,
        "parameters": {name: each._asdict() for name, each in run.parameters.items()},
        "checks": {
            name: each._asdict() | {"influential": [body._asdict() for body in each.influential]}
            for name, each in checks.parameters.items()
        },
    }


def print_heading(run: Run) -> None:
    if run.simulated:
        print("SIMULATED observations: this is no measurement of the real sky.\n")
    print(f"Run {run.id}, {run.label}: {run.state} after {run.iterations} iterations")


def print_checks(run: Run, checks: Checks) -> None:
    print_heading(run)
    if not checks.parameters:
        print("It fitted no shared parameters, so there is nothing to check.")
        return
    errors, changes = [], []
    for name, each in checks.parameters.items():
        ours = run.parameters[name]
        both = resampled(each.jackknife_sigma, ours), resampled(each.bootstrap_sigma, ours, "")
        errors.append([name, ours.unit, quantity(ours), *both, f"{each.effective_bodies:,.1f}"])
        bodies = ", ".join(_without(body, ours) for body in each.influential[:PRINTED_BODIES])
        changes.append([name, _signed(each.per_clock_second, ours), bodies])

    print(f"\nErrors from resampling {checks.bodies:,} bodies (linked ones count as one):\n")
    print_table(["", "unit", "this run", "jackknife", "bootstrap", "eff. bodies"], errors, "llrrrr")
    if any(each.jackknife_sigma is None for each in checks.parameters.values()):
        print(f"A parameter needs {LEAST_BODIES} effective bodies, and must do without any one.")
    print("\nThe change of each value:\n")
    print_table(["", "clock +1 s", "without each of the most influential bodies"], changes, "lrl")


def resampled(sigma: float | None, formal: Quantity, otherwise: str = TOO_FEW) -> str:
    """An error, to the decimals of the formal one."""
    return otherwise if sigma is None else f"{sigma:.{decimals(formal.sigma)}f}"


def _without(influence: Influence, formal: Quantity) -> str:
    body, change = influence
    return f"({body}) {'undetermined' if change is None else _signed(change, formal)}"


def _signed(change: float, formal: Quantity) -> str:
    return f"{change:+z.{decimals(formal.sigma)}f}"
