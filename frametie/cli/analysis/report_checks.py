"""A run's resampled errors, as text."""

from frametie import Run
from frametie.api.results import LEAST_BODIES, Influence, Resampling
from frametie.api.wording import Quantity, decimals
from frametie.cli.common import print_table

PRINTED_BODIES = 3


def print_heading(run: Run) -> None:
    if run.simulated:
        print("SIMULATED observations: this is no measurement of the real sky.\n")
    print(f"Run {run.id}, {run.label}: {run.state} after {run.iterations} iterations")


def print_withheld(command: str, *runs: Run) -> None:
    if more := {name for run in runs for name in run.parameters.keys() - run.main_parameters}:
        print(
            f"\n`frametie runs {command} --all` adds {len(more):,} parameters of subsets' frames "
            "and of maps."
        )


def print_checks(checks: Resampling, in_full: bool = False) -> None:
    run = checks.run
    print_heading(run)
    if not checks.parameters:
        print("It fitted no shared parameters, so there is nothing to check.")
        return
    if not in_full and run.main_parameters:
        checks = checks.of_main_parameters()
    changes = []
    for name, each in checks.parameters.items():
        ours = run.parameters[name]
        bodies = ", ".join(
            _without(body, ours, checks.labels) for body in each.influential[:PRINTED_BODIES]
        )
        changes.append([run.symbols[name], _signed(each.per_clock_second, ours), bodies])

    print(f"\nErrors from resampling {checks.bodies:,} bodies (linked ones count as one):\n")
    print_table(*checks.errors(), "llrrrr")
    if any(each.jackknife_sigma is None for each in checks.parameters.values()):
        print(f"A parameter needs {LEAST_BODIES} effective bodies, and must do without any one.")
    print("\nThe change of each value:\n")
    print_table(["", "clock +1 s", "without each of the most influential bodies"], changes, "lrl")
    if len(checks.parameters) < len(run.parameters):
        print_withheld(f"check {run.label}", run)


def _without(influence: Influence, formal: Quantity, labels: dict[str, str]) -> str:
    body, change = influence
    return f"{labels[body]} {'undetermined' if change is None else _signed(change, formal)}"


def _signed(change: float, formal: Quantity) -> str:
    return f"{change:+z.{decimals(formal.sigma)}f}"
