"""The Run page's sections on results, orbits, provenance and differences."""

from collections.abc import Callable, Collection

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.views.compare_journal import methods_and_bibtex
from frametie import Run, charts
from frametie.api.results.report import ELEMENT_HEADINGS, Report, element_rows
from frametie.api.wording import ERRORS_EXPLAINED, calendar_date, meaning, symbol

MOST_ORBITS = 200  # the elements of more take long to compute, and nobody reads them on a page


def table(run: Run, data: pd.DataFrame, name: str, **options: object) -> None:
    """A table whose download says so if it is simulated."""
    widgets.table(data.assign(simulated=True) if run.simulated else data, name, **options)


def numbers_of(run: Run, names: Collection[str]) -> Callable[[], pd.DataFrame]:
    """For the download of a table of these parameters."""
    opened = archive()

    def numbers() -> pd.DataFrame:
        every = opened.parameters(run).to_pandas()
        return every.loc[every["parameter"].isin(names), ~every.columns.str.startswith("cov_")]

    return numbers


def results(run: Run) -> None:
    """The tie first, or the orbits if there is none."""
    report = archive().report(run)
    if run.tie_parameters:
        st.markdown("**The frame tie**")
        _parameters(report, run.tie_parameters, "tie")
        st.caption(f"A mas is a thousandth of an arcsecond. {ERRORS_EXPLAINED}")
        for sentence in report.verdicts:
            st.text(sentence)
        widgets.link("compare", "Compare it with published ties", runs=f"run:{run.id}")
    else:
        orbits(run)
    st.text(report.data)
    if others := [name for name in run.main_parameters if name not in run.tie_parameters]:
        st.markdown("**Other shared parameters**")
        _parameters(report, others, "parameters")
    if run.spec.fixed:
        held = (f"{symbol(name)} = {value:g}" for name, value in run.spec.fixed.items())
        st.text("Held: " + ", ".join(held))
    if apart := len(run.parameters) - len(run.main_parameters):
        st.caption(f"Another {apart:,} parameters are under “Frames and maps”.")
    if len(run.parameters) > 1:
        _correlations(run)
    if run.warnings:
        widgets.message("warning", "\n".join(run.warnings))
    if run.applied:
        with st.expander("What each correction, frame and weight applied to"):
            mark = ["simulated"] * run.simulated
            rows = [[*each, *["yes"] * run.simulated] for each in run.applied if each[1]]
            widgets.text_table(["what", "observations", *mark], rows, "applied")


def orbits(run: Run) -> None:
    if run.bodies > MOST_ORBITS:
        st.text(f"For so many orbits, use: frametie runs export {run.label} elements -o FILE")
        return
    elements = archive().elements(run)
    st.markdown(f"**{'The fitted' if run.spec.orbits.fit else 'The held'} orbits**")
    labels = archive().body_labels(elements["body"].tolist())
    rows = element_rows(elements, ELEMENT_HEADINGS, labels)
    widgets.text_table(*rows, "elements", elements.to_pandas)
    st.caption(
        f"Heliocentric osculating elements at {calendar_date(run.epoch_jd)} on the J2000 ecliptic, "
        "with formal errors: the semi-major axis a, the eccentricity e, the inclination i, the "
        "longitude of the node Ω, the argument of perihelion ω and the mean anomaly M."
        + " A1, A2 and A3 are a body's own accelerations at 1 au; A2 is the Yarkovsky effect."
        * bool(run.spec.nongravitational)
    )


def _parameters(report: Report, names: list[str], file: str) -> None:
    (_, _, unit, *errors), rows = report.parameter_rows(names)
    explained = [[row[0], *row[3:], row[2], meaning(n)] for n, row in zip(names, rows, strict=True)]
    heading = ["", *(f"{each} error" for each in errors), unit, "what it is"]
    widgets.text_table(heading, explained, file, numbers_of(report.run, names))


def _correlations(run: Run) -> None:
    terms = {each.name: each.parameters for each in run.subset_frames}
    terms |= {each.name: each.parameters for each in run.spec.maps}
    blocks = {key: [p.name for p in own if p.name in run.parameters] for key, own in terms.items()}
    added: list[str] = []
    if blocks:
        key = widgets.remembered("correlate", [], list(blocks))
        added = st.sidebar.multiselect("Add to the correlations", blocks, key=key)
    names = [*run.main_parameters, *(name for block in added for name in blocks[block])]
    widgets.chart(charts.correlation_matrix(run, names), "correlations", width="content")


def provenance(run: Run) -> None:
    facts = {
        "run": f"{run.id}, {run.title}",
        "state": f"{run.state} after {run.iterations} iterations",
        "repeats": run.repeats,
        "run by": run.run_by,
        "started": f"{run.started_at:%Y-%m-%d %H:%M:%S %Z}",
        "finished": f"{run.finished_at:%Y-%m-%d %H:%M:%S %Z}",
        "dataset": run.spec.dataset.describe(),
        "observations": f"{run.observations:,}",
        "unknowns": f"{run.unknowns:,}",
        "SHA-256 of the observations": run.snapshot_sha256,
        "ephemeris": run.ephemeris,
        "SHA-256 of the ephemeris": run.ephemeris_sha256,
        "software": ", ".join(run.software),
    }
    rows = [(what, value) for what, value in facts.items() if value]
    widgets.text_table(["what", "value"], rows, "provenance")
    methods_and_bibtex(run)
    with st.expander("The spec, with every default filled in"):
        st.code(run.spec.model_dump_json(indent=2), "json")


def difference(run: Run) -> None:
    titles = archive().run_titles()
    labels = list(titles)  # newest first
    earlier = labels[labels.index(run.label) + 1 :]
    if not (others := [label for label in labels if label != run.label]):
        st.text("There is no other run to set beside this one.")
        return
    versions = [label for label in earlier if label.partition("@")[0] == run.name]
    key = widgets.remembered("from", [*versions, *earlier, *others][0], others)
    chosen = st.sidebar.selectbox(
        "Difference from", others, format_func=titles.__getitem__, key=key
    )
    found = archive().diff(chosen, run)
    st.text(f"A is {found.a.title}. B is this run, {run.title}.")
    if found.warnings:
        widgets.message("warning", "\n".join(found.warnings))
    has_more = any(len(each.parameters) > len(each.main_parameters) for each in (found.a, run))
    in_full = has_more and st.sidebar.toggle("With the frames of subsets and the maps")
    mark = ["simulated"] * (run.simulated or found.a.simulated)
    for title, (heading, rows) in found.tables(in_full).items():
        st.markdown(f"**{title}**" + ("" if rows else ": no difference"))
        if rows:
            plain = pd.DataFrame(rows, columns=heading)
            numbers = pd.DataFrame(found.numbers()) if title == "Parameters" else plain
            marked = numbers.assign(**dict.fromkeys(mark, True))
            widgets.text_table(heading, rows, f"difference-{title.lower()}", marked.copy)
        if rows and title == "Parameters":
            st.caption(
                "The last column is B − A in the largest of the four errors, since two runs often "
                "share their data. “Few” means too few bodies for a jackknife."
            )
