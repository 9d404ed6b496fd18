"""The Compare page's view for a journal: labels, a LaTeX table, methods and BibTeX."""

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from frametie import Run
from frametie.api.results.comparison import Comparison

TITLE = "title"  # kept among the labels, whose other keys all hold a colon


def chosen_labels() -> dict[str, str]:
    """By the ties' keys. They outlast their boxes, so that they hold in every view."""
    return st.session_state.setdefault("labels", {})


def chosen_title() -> str | None:
    return chosen_labels().get(TITLE)


def for_a_journal(comparison: Comparison) -> None:
    st.markdown("**Labels** for the figures and the tables")
    columns = st.columns(3)
    boxes = {TITLE: "The plot's title"} | {each.key: each.label for each in comparison.ties}
    for number, (key, placeholder) in enumerate(boxes.items()):
        columns[number % 3].text_input(
            f"Label {number}",
            chosen_labels().get(key, ""),
            key=f"label {key}",
            placeholder=placeholder,
            label_visibility="collapsed",
            on_change=_relabel,
            args=[key],
        )
    st.markdown("**One LaTeX table** of all these ties")
    _text(comparison.latex(), "latex", "ties.tex")

    if runs := {each.key: each.label for each in comparison.ties if each.kind == "run"}:
        key = st.selectbox("Methods and BibTeX of", runs, format_func=runs.__getitem__)
        methods_and_bibtex(archive().run(key.removeprefix("run:")))


def methods_and_bibtex(run: Run) -> None:
    st.markdown("**A paragraph of methods,** written from the run's provenance")
    _text(archive().methods(run), None, "methods.txt")
    st.markdown("**BibTeX** for what it rests on")
    _text(archive().bibtex(run), None, "references.bib")


def _relabel(key: str) -> None:
    if label := st.session_state[f"label {key}"].strip():
        chosen_labels()[key] = label
    else:
        chosen_labels().pop(key, None)


def _text(text: str, language: str | None, file: str) -> None:
    st.code(text, language, wrap_lines=True, height=300 if text.count("\n") > 12 else "content")
    widgets.download(file, text, file, "text/plain")
