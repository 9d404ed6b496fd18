"""From a residual to a new run: act on its observation, solve again, and see the difference."""

from typing import Any

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may
from dashboard.outcomes import finish, fresh, show_outcomes
from dashboard.views import curate_form
from dashboard.views.solve_jobs import REFRESH_S, draw_job
from frametie import Run, Spec
from frametie.api.analysis.jobs import NO_WORKER
from frametie.api.data.curation import Review
from frametie.api.wording import instant

OBSERVATION = "observation"  # the key, in the address too, of the one that is open
EXPLAINED = {
    "flag": "The archive marks it for everyone. The new run leaves out all that have this flag.",
    "withdraw": "It is left out of everyone's queries and solves, until a curator restores it.",
    "correct": "A corrected row takes its place, for everyone.",
    "leave out": "The new run's spec leaves it out. The archive does not change.",
}


def follow(run: Run) -> None:
    """Above the residuals: what has been done since this run, and the solve that is under way."""
    show_outcomes()
    with st.container():
        job, _, started_from = st.query_params.get("solving", "").partition("-")
        if job.isdecimal() and started_from == str(run.id):
            st.fragment(_wait, run_every=REFRESH_S)(run, int(job))
        elif run.id in _left_out() and st.button("Solve again with these changes", type="primary"):
            _solve_again(run)
            st.rerun()


def open_observation(run: Run) -> None:
    """The observation in the address, if there is one, in a panel at the side."""
    key = widgets.remembered(OBSERVATION, "")
    if given := st.sidebar.text_input("Observation", key=key, help="Its id, or click a point."):
        _panel(run, given.strip())
    else:
        st.session_state.pop(curate_form.SEEN, None)


def choose(id: str) -> None:
    """As a callback: open this observation, or with a blank id close the one that is open."""
    st.session_state[OBSERVATION] = id


def solve_without(run: Run, selection: dict[str, Any]) -> None:
    _submit(run, Spec(run).excluding(**selection))
    st.rerun()


def _close() -> None:
    st.session_state.pop(OBSERVATION, None)
    st.query_params[OBSERVATION] = ""


@st.dialog("Observation", position="right", on_dismiss=lambda: choose(""))
def _panel(run: Run, id: str) -> None:
    with widgets.errors_as_messages():
        _describe(id)
        selection: dict[str, Any] = {"ids": [int(id)], "simulated": "include"}
        review = archive().curate.review(**selection)
        for act in archive().curate.history(**selection):
            when = "since this run" if act.made_at > run.started_at else "before this run"
            st.text(f"Act {act.id}, {when}, by {act.author}: {act.what} ({act.reason})")
        if not review.current:
            st.text("It is no longer in use: a new solve would leave it out.")
        elif may("solve"):
            curate_form.note_when_seen(selection, review)
            _offer(run, selection, review)


def _describe(id: str) -> None:
    found = archive().provenance(id)
    st.text(
        f"{'SIMULATED. ' * found.simulated}Observation {id} of {found.body}, "
        f"from station {found.station}\n{instant(found.tt)}\n{found.source}, line {found.line:,}"
    )
    if found.text is not None:
        st.code(found.text, None, wrap_lines=True)
    with st.container(horizontal=True):
        if found.plate:
            st.text(f"Plate {found.plate}")
            widgets.link("curate", "Open the plate", plate=found.plate)
        widgets.link("curate", "Open its record and history", observation=id)


def _offer(run: Run, selection: dict[str, Any], review: Review) -> None:
    actions = list(EXPLAINED) if may("curate") else ["leave out"]
    action = st.radio("What to do with it", actions, format_func=str.capitalize, horizontal=True)
    st.caption(EXPLAINED[action])
    with st.form(fresh("loop"), border=False, enter_to_submit=False):
        flag = st.text_input("Flag", "outlier") if action == "flag" else ""
        changes = curate_form.ask_for_changes(review, 3) if action == "correct" else {}
        reason, author = "", None
        if action != "leave out":
            why, who = st.columns([2, 1])
            reason = why.text_input("Reason", key=fresh("reason"))
            with who:
                author = curate_form.ask_for_author()
        with st.container(horizontal=True):
            now = st.form_submit_button(f"{action.capitalize()} and solve again", type="primary")
            later = st.form_submit_button(f"{action.capitalize()} only")
    if not (now or later):
        return

    Spec(run)  # a run that cannot be solved again says so before anything is changed
    curate, to_leave_out = archive().curate, []
    if action == "flag":
        act = curate.flag(flag, reason=reason, author=author, **selection)
        done, to_leave_out = str(act), [{"flags": [act.details["flag"]]}]
    elif action == "withdraw":
        done = str(curate.withdraw(reason=reason, author=author, **selection))
    elif action == "correct":
        done = str(curate_form.correct(changes, reason, author, selection))
    else:
        done, to_leave_out = "The new run will leave it out.", [{"ids": selection["ids"]}]
    _left_out().setdefault(run.id, []).extend(to_leave_out)
    _close()
    if now:
        _solve_again(run)
    finish([("done", done)])


def _left_out() -> dict[int, list[dict[str, Any]]]:
    """For each run from which the visitor has acted, the selections that the next is to omit."""
    pending: dict[int, list[dict[str, Any]]] = st.session_state.setdefault("left out", {})
    return pending


def _solve_again(run: Run) -> None:
    spec = Spec(run)
    for selection in _left_out()[run.id]:
        spec = spec.excluding(**selection)
    _submit(run, spec)


def _submit(run: Run, spec: Spec) -> None:
    st.query_params["solving"] = f"{archive().jobs.submit(spec).id}-{run.id}"


def _wait(run: Run, job_id: int) -> None:
    with widgets.errors_as_messages():  # a fragment reruns outside the page's own guard
        job = archive().jobs.get(job_id)
        if job.run_id is not None:
            _left_out().pop(run.id, None)
            _go_to({"run": str(job.run_id), "section": "difference", "from": run.label})
        if job.is_open and not archive().jobs.workers():
            widgets.message("warning", NO_WORKER)
        draw_job(job)
        if job.is_open:
            st.caption("When it is done, this page will show how the new run differs.")
        elif st.button("Back to the residuals"):
            del st.query_params["solving"]
            st.rerun()


def _go_to(address: dict[str, str]) -> None:
    """Another view of this page. Its widgets forget their values, and so read the address."""
    for key in address:
        st.session_state.pop(key, None)
    st.query_params.from_dict(address)
    st.rerun()
