"""The Run page's sections on parameters, provenance and differences."""

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from frametie import Run, charts
from frametie.api.wording import quantity


def table(run: Run, data: pd.DataFrame, name: str, **options: object) -> None:
    """A table whose download says so if it is simulated."""
    widgets.table(data.assign(simulated=True) if run.simulated else data, name, **options)


def parameters(run: Run) -> None:
    if run.parameters:
        left, right = st.columns([2, 3], gap="large")
        with left:
            rows = [(name, quantity(each), each.unit) for name, each in run.parameters.items()]
            table(run, pd.DataFrame(rows, columns=["parameter", "value", "unit"]), "parameters")
        with right:
            widgets.chart(charts.correlation_matrix(run), "correlations", width="content")
    else:
        st.text("This run fitted no shared parameters.")
    if run.spec.fixed:
        st.text("Held: " + ", ".join(f"{name} = {at:g}" for name, at in run.spec.fixed.items()))
    if run.warnings:
        widgets.message("warning", "\n".join(run.warnings))
    if run.applied:
        st.markdown("**What each correction, zero point and weight touched**")
        applied = pd.DataFrame(run.applied, columns=["what", "observations"])
        table(run, applied, "applied", width="content")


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
    widgets.table(pd.DataFrame(rows, columns=["what", "value"]), "provenance", height="content")
    st.markdown("**The spec, with every default filled in**")
    st.code(run.spec.model_dump_json(indent=2), "json")


def difference(run: Run) -> None:
    others = {each.label: each for each in archive().runs()[::-1] if each.id != run.id}
    if not others:
        st.text("There is no other run to set beside this one.")
        return
    earlier = [label for label, each in others.items() if each.id < run.id]
    versions = [label for label in earlier if others[label].name == run.name]
    other = others[
        st.sidebar.selectbox(
            "Difference from",
            others,
            format_func=lambda label: others[label].title,
            key=widgets.remembered("from", [*versions, *earlier, *others][0], list(others)),
        )
    ]
    found = archive().diff(other, run)
    st.text(f"A is {other.title}. B is this run, {run.title}.")
    if found.warnings:
        widgets.message("warning", "\n".join(found.warnings))
    for title, (heading, rows) in found.tables().items():
        st.markdown(f"**{title}**" + ("" if rows else ": no difference"))
        if rows:
            data = pd.DataFrame(rows, columns=heading)
            table(run if run.simulated else other, data, f"difference-{title.lower()}")
