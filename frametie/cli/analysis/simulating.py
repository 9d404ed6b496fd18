"""The command that plans a campaign."""

from dataclasses import asdict
from math import floor, log10
from typing import TYPE_CHECKING, Annotated

import typer

from frametie.cli.common import Db, Json, engine_of, print_json, print_table, status

if TYPE_CHECKING:
    from solver.simulation.summary import Outcome, Summary


def simulate(
    spec: Annotated[str, typer.Argument(help="A TOML file or a preset that has a [campaign].")],
    trials: Annotated[
        int | None, typer.Option(min=2, metavar="N", help="Also solve N trials with noise.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="S", help="Use this one, not the spec's.")
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Predict the errors of a simulated campaign, or try it many times. Stores nothing."""
    from solver.runs.prepare import campaigns
    from solver.spec.definition import load_spec

    loaded = load_spec(spec)
    campaign = campaigns.campaign_of(loaded)
    if seed is not None:
        campaign = campaign.replace(seed=seed)
    with engine_of(db) as engine, status() as show:
        summary, warnings = campaigns.simulate(
            engine, loaded.replace(campaign=campaign), trials or 0, show
        )
    if json:
        about = {"name": loaded.name, "simulated": True, "seed": campaign.seed}
        print_json(about | asdict(summary) | {"warnings": warnings})
        return
    print(f"SIMULATED campaign {loaded.name}, seed {campaign.seed}")
    _print_summary(summary)
    for warning in warnings:
        print(warning)


def _print_summary(summary: "Summary") -> None:
    from solver.results.wording import goodness

    predicted = goodness(summary.sigma0_mas, summary.chi2_per_dof is not None)
    print(
        f"{summary.bodies:,} bodies, {summary.observations:,} observations, "
        f"{summary.equations:,} equations; predicted {predicted}\n"
    )
    heading = ["parameter", "unit", "truth", "predicted error"]
    if summary.trials:
        heading += ["mean", "scatter", "formal error", "coverage"]
    rows = [[name, each.unit, *_cells(each)] for name, each in summary.parameters.items()]
    print_table(heading, rows, "ll".ljust(len(heading), "r"))
    print()
    if summary.trials:
        print(
            f"{summary.trials:,} trials. Coverage is the share within one formal error of the "
            "truth, ideally 68 %."
        )
    if summary.unconverged:
        print(f"{summary.unconverged:,} of them did not converge.")


def _cells(outcome: "Outcome") -> list[str]:
    decimals = min(max(2 - floor(log10(outcome.predicted_error or 1.0)), 0), 6)
    numbers = [outcome.truth, outcome.predicted_error]
    numbers += [x for x in (outcome.mean, outcome.scatter, outcome.formal_error) if x is not None]
    cells = [f"{number:z.{decimals}f}" for number in numbers]
    return cells if outcome.coverage is None else [*cells, f"{100 * outcome.coverage:.0f} %"]
