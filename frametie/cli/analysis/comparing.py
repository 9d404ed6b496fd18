"""The command that sets ties side by side."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from frametie.cli.common import Db, Json, print_json, print_table, transaction

if TYPE_CHECKING:
    from solver.results.comparing import Entry, Tension


def compare(
    runs: Annotated[
        list[str] | None,
        typer.Argument(metavar="[RUN]...", help="Default: the latest run of a tie."),
    ] = None,
    beside: Annotated[
        list[str] | None,
        typer.Option("--with", help="A published key, or direct:A:B. Default: the usual ones."),
    ] = None,
    reference: Annotated[
        str, typer.Option(help="A published key, NAME@VERSION or direct:A:B.")
    ] = "folkner1994",
    epoch: Annotated[str | None, typer.Option(help="A date or a JD. Default: 1991-07-02.")] = None,
    form: Annotated[Literal["axes", "classical"], typer.Option()] = "axes",
    carry_to: Annotated[
        str | None, typer.Option(help="Carry ties to this ephemeris by the direct tie.")
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Compare runs with published ties at one epoch, with the tension in σ and as χ²."""
    from archive.base.timescales import calendar_date, read_epoch
    from solver.results import comparing
    from solver.runs.products import ties as entries

    with transaction(db) as connection:
        chosen = entries.get_entry(connection, reference)
        epoch_jd = read_epoch(epoch) if epoch else entries.DEFAULT_EPOCH_JD
        own = (
            [f"run:{run}" for run in runs]
            if runs
            else [e.key for e in entries.run_ties(connection)[-1:]]
        )
        keys = [*own, *(beside or entries.default_references(connection)), chosen.key]
        compared = entries.compare(connection, keys, epoch_jd, form, carry_to)
    (base,) = (entry for entry in compared if entry.key == chosen.key)
    tensions = [
        None if entry is base else comparing.tension_with(entry, base) for entry in compared
    ]

    if json:
        ties = list(map(_tie_object, compared, tensions))
        print_json({"epoch_jd": epoch_jd, "form": form, "reference": base.key, "ties": ties})
        return
    print(f"At {calendar_date(epoch_jd)} (JD {epoch_jd}), in mas and mas/yr:\n")
    heading, rows = comparing.value_table(compared, form)
    print_table(heading, rows, align="ll" + "r" * (len(heading) - 3))
    print(f"\nMinus {base.tie.label}:\n")
    heading, rows = comparing.tension_table(compared, base, form)
    print_table(heading, rows, align="l" + "r" * (len(heading) - 2))


def _tie_object(entry: "Entry", tension: "Tension | None") -> dict[str, Any]:
    return {
        "key": entry.key,
        "label": entry.tie.label,
        "catalogue": entry.catalogue,
        "ephemeris": entry.ephemeris,
        "epoch_jd": entry.tie.epoch_jd,
        "parameters": {name: each._asdict() for name, each in entry.tie.parameters.items()},
        "notes": entry.notes,
        "tension": tension and vars(tension),
    }
