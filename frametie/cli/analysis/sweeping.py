"""Commands for sweeps."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import frametie
from frametie.cli.analysis.solving import Set, warn_if_no_worker
from frametie.cli.common import Db, Json, opened, print_json, print_table

if TYPE_CHECKING:
    from frametie.api.results.sweep import Sweep

Shown = Annotated[
    list[str] | None,
    typer.Option("--parameter", help="Show this one, and not the tie. It may be repeated."),
]
Figure = Annotated[Path | None, typer.Option(help="Also write the chart, as .pdf, .svg or .png.")]
Table = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="Also write the table, as .csv, .ecsv, .parquet or .vot."),
]


def sweep(
    spec: Annotated[str, typer.Argument(help="A TOML file, or the name of a preset.")],
    values: Annotated[
        list[str],
        typer.Argument(
            metavar="KEY=VALUE,VALUE...",
            help="A key and its values, such as dynamics.ephemeris=de200,de440. "
            "A value that is a list needs brackets: phase.fit=[1],[1,2,4].",
        ),
    ],
    settings: Set = None,
    queue: Annotated[bool, typer.Option("--queue", help="Leave the variants to workers.")] = False,
    wait: Annotated[bool, typer.Option("--wait", help="With --queue: wait for them.")] = False,
    parameters: Shown = None,
    figure: Figure = None,
    output: Table = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Solve a spec with every combination of some keys' values, and tabulate the results."""
    if wait and not queue:
        raise typer.BadParameter("--wait goes with --queue.")
    if queue and not wait and (figure or output):
        raise typer.BadParameter("With --queue, --figure and --output need --wait.")
    edited = frametie.Spec(spec).edited(settings or [])
    with opened(db) as archive:
        found = archive.sweep(edited, values, queue=queue)
        if queue:
            logging.getLogger("frametie").info(
                f"Queued {found.asked_for} variants. `frametie sweeps {found.id}` shows them."
            )
        found = archive.sweeps.wait(found) if wait else found
        _show(archive, found, parameters, json)
    _write(found, parameters, figure, output)
    states = {each.state for each in found.variants}
    if status := 1 if states & {"failed", "cancelled"} else 3 * ("not converged" in states):
        raise typer.Exit(status)


def sweeps(
    number: Annotated[int | None, typer.Argument(metavar="[SWEEP]", help="Show this one.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for its queued variants.")] = False,
    cancel: Annotated[bool, typer.Option("--cancel", help="Cancel its queued variants.")] = False,
    parameters: Shown = None,
    figure: Figure = None,
    output: Table = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """List the sweeps, or show one's table again."""
    if number is None and any((wait, cancel, parameters, figure, output)):
        raise typer.BadParameter("Those options need the number of a sweep.")
    with opened(db) as archive:
        if number is not None:
            found = archive.sweeps.cancel(number) if cancel else archive.sweeps.get(number)
            found = archive.sweeps.wait(found) if wait else found
            _show(archive, found, parameters, json)
            _write(found, parameters, figure, output)
            return
        listed = archive.sweeps.list()
    if json:
        print_json({"sweeps": list(map(vars, listed))})
        return
    print_table(
        ["sweep", "spec", "keys", "variants", "asked by", "when"],
        [
            (s.id, s.name, ", ".join(s.keys), s.variants, s.asked_by, f"{s.asked_at:%F %R}")
            for s in listed
        ],
    )


def _show(
    archive: "frametie.Archive", found: "Sweep", parameters: list[str] | None, json: bool
) -> None:
    from frametie.api.results.sweep import EXPLAINED, cells
    from frametie.cli.analysis.report import print_sentences

    if json:
        print_json(found.as_object())
    else:
        print(f"{found.title}\n")
        heading, rows = cells(found, parameters)
        print_table(
            heading, rows, align="l" * len(found.keys) + "r" * (len(heading) - len(found.keys))
        )
        print()
        for sentence in [*[EXPLAINED] * bool(found.runs), *found.notes]:
            print_sentences(sentence)
    if found.is_open:
        warn_if_no_worker(archive)


def _write(
    found: "Sweep", parameters: list[str] | None, figure: Path | None, table: Path | None
) -> None:
    from frametie.api.output import write_table

    if table:
        write_table(found.table(), table, None)
    if figure:
        frametie.charts.save(frametie.charts.sweep_plot(found, parameters), figure)
