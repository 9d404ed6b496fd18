"""The command that sets ties side by side."""

from typing import Annotated, Literal

import typer

from frametie.cli.common import Db, Json, opened, print_json, print_table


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
    from frametie.api.wording import calendar_date

    with opened(db) as archive:
        found = archive.compare(
            *runs or (),
            beside=beside or None,
            reference=reference,
            epoch=epoch,
            form=form,
            carry_to=carry_to,
        )
    if json:
        print_json(found.as_object())
        return
    print(f"At {calendar_date(found.epoch_jd)} (JD {found.epoch_jd}), in mas and mas/yr:\n")
    heading, rows = found.value_rows()
    print_table(heading, rows, align="ll" + "r" * (len(heading) - 3))
    print(f"\nMinus {found.reference.tie.label}:\n")
    heading, rows = found.tension_rows()
    print_table(heading, rows, align="l" + "r" * (len(heading) - 2))
