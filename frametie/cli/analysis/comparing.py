"""The command that sets ties side by side."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from frametie.cli.common import Db, Json, opened, print_json, print_table

if TYPE_CHECKING:
    from frametie.api.results.comparison import Comparison

SCRIPTS_EPOCH = "2448439.5"


def compare(
    runs: Annotated[
        list[str] | None,
        typer.Argument(metavar="[RUN]...", help="Default: your newest run of a tie on real data."),
    ] = None,
    beside: Annotated[
        list[str] | None,
        typer.Option(
            "--with",
            help="The key of a published result, or direct:A:B for the tie of two ephemerides. "
            "It may be repeated. Default: Folkner's, Batrakov's and other ties from Hipparcos.",
        ),
    ] = None,
    reference: Annotated[
        str, typer.Option(help="What to subtract: a published key, NAME@VERSION or direct:A:B.")
    ] = "folkner1994",
    epoch: Annotated[
        str | None, typer.Option(help="A date, a Julian year or a JD. Default: the reference's.")
    ] = None,
    form: Annotated[
        Literal["axes", "classical"], typer.Option(help="As ε and ω, or as the classical angles.")
    ] = "axes",
    carry_to: Annotated[
        str | None,
        typer.Option(
            help="Carry ties to this ephemeris by the direct tie, or `none`. "
            "Default: the reference's."
        ),
    ] = None,
    errors: Annotated[
        Literal["larger", "formal", "jackknife"],
        typer.Option(help="Which errors of a run the tensions take."),
    ] = "larger",
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="TIE=TEXT", help="Call a run or a tie this. It may be repeated."),
    ] = None,
    figure: Annotated[
        Path | None, typer.Option(help="Also write the forest plot, as .pdf, .svg or .png.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="The figure's title.")] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Also write the table: as LaTeX (.tex), or as .csv, .ecsv, .parquet or .vot.",
        ),
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Say whether runs agree with a published tie, and set them beside others at one epoch.

    With --json the defaults are those that scripts rely on: the latest run of a tie, the epoch
    1991-07-02, and no carrying.
    """
    if title is not None and not figure:
        raise typer.BadParameter("--title goes with --figure.")
    options: dict[str, Any] = {
        "beside": beside or None,
        "reference": reference,
        "form": form,
        "errors": errors,
        "labels": dict(map(_label, label or ())),
    }
    with opened(db) as archive:
        if json:
            runs = runs or list(archive.comparable().runs)[:1]
        found = archive.compare(*runs or (), epoch=epoch, carry_to=carry_to, **options)
        _write(found, figure, title, output)
        if json:
            plain = archive.compare(
                *runs or (), epoch=epoch or SCRIPTS_EPOCH, carry_to=carry_to or "none", **options
            )
            print_json(plain.as_object() | {"verdicts": found.as_object()["verdicts"]})
        else:
            _print(found)


def _label(given: str) -> tuple[str, str]:
    tie, equals, text = given.partition("=")
    if not equals:
        raise typer.BadParameter(
            f"--label takes TIE=TEXT, such as folkner1994=VLBI, not {given!r}."
        )
    return tie.strip(), text


def _write(found: "Comparison", figure: Path | None, title: str | None, table: Path | None) -> None:
    from frametie import charts
    from frametie.api.output import write_table, writing

    if table and table.suffix.lower() == ".tex":
        with writing(table) as out:
            out.write(found.latex().encode())
    elif table:
        write_table(found.table(), table, None)
    if figure:
        charts.save(charts.forest_plot(found, title=title), figure)


def _print(found: "Comparison") -> None:
    from frametie.api.wording import calendar_date
    from frametie.cli.analysis.report import print_sentences

    for sentence in found.verdicts.values():
        print_sentences(sentence)
        print()
    print(f"At {calendar_date(found.epoch_jd)} (JD {found.epoch_jd}), in mas and mas/yr:\n")
    for names in filter(None, (found.angles, found.rates)):
        print_table(*found.value_rows(names), align="l" + "r" * len(names))
        print()
    print_sentences(found.tensions_explained)
    print()
    heading, rows = found.tension_rows()
    print_table(heading, rows, align="l" + "r" * (len(heading) - 2))
