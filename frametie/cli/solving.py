"""Commands that solve."""

from typing import Annotated

import typer

from archive.errors import FrametieError
from frametie.cli.common import Db, Json, engine_of, print_json, print_table, status


def demo(db: Db = None, json: Json = False) -> None:
    """Get the data, load it, and solve Table 8, variant IV of Batrakov et al. 1999."""
    from frametie.cli.report import report_solve
    from solver.runs.demo import run_demo

    with engine_of(db) as engine:
        with status() as show:
            run = run_demo(engine, show)
        report_solve(engine, run, json)


def solve(
    spec: Annotated[str, typer.Argument(help="A TOML file, or the name of a preset.")],
    ephemeris: Annotated[str | None, typer.Option(help="Use this one, not the spec's.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Fit a spec's dataset with its model, and store the run."""
    from frametie.cli.report import report_solve
    from solver.runs import solving
    from solver.spec import load_spec

    loaded = load_spec(spec, ephemeris)
    with engine_of(db) as engine:
        with status() as show:
            run = solving.solve(engine, loaded, show)
        report_solve(engine, run, json)


def presets(
    name: Annotated[str | None, typer.Argument(help="Print this one, to copy and edit.")] = None,
    json: Json = False,
) -> None:
    """List the specs that come with frametie."""
    from solver import spec

    paths = spec.presets()
    if name is not None and name not in paths:
        raise FrametieError(f"There is no preset {name}; `frametie presets` lists those there are.")
    described = {
        each: spec.load_spec(paths[each]).description for each in ([name] if name else paths)
    }
    if json:
        print_json({"presets": [{"name": n, "description": d} for n, d in described.items()]})
    elif name:
        print(paths[name].read_text("utf-8"), end="")
    else:
        print_table(["preset", "description"], described.items())
