"""The latest jobs, redrawn on their own while any is open."""

from contextlib import suppress

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may
from frametie import FrametieError
from frametie.api.analysis.jobs import NO_WORKER, Job

LATEST, NEXT = 3, 5  # how many are shown of the newest jobs, and of those next in the queue
REFRESH_S = 1
COLOURS = {"running": "blue", "done": "green", "failed": "red"}


def draw_jobs() -> None:
    busy = any(job.is_open for job in archive().jobs.list(latest=LATEST))
    st.fragment(_draw, run_every=REFRESH_S if busy else None)()


def _draw() -> None:
    with widgets.errors_as_messages():  # a fragment reruns outside the page's own guard
        jobs = archive().jobs.list(latest=LATEST)
        if any(job.is_open for job in jobs) and not archive().jobs.workers():
            widgets.message("warning", NO_WORKER)
        # A long queue would be drawn anew every second, for every visitor.
        hidden = [job.id for job in jobs[:-LATEST] if job.state == "queued"][NEXT:]
        for job in reversed([job for job in jobs if job.id not in hidden]):
            draw_job(job)
        if hidden:
            st.caption(f"{len(hidden):,} more are queued. `frametie jobs list` shows them all.")


def draw_job(job: Job) -> None:
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f":{COLOURS.get(job.state, 'gray')}-badge[{job.state}]", width="content")
            st.text(f"Job {job.id}: {job.name}, for {job.asked_by}")
        with st.container(horizontal=True, vertical_alignment="center"):
            st.text(job.message or "Waiting for a worker.", width="stretch")
            if job.is_open and may("solve"):
                st.button("Cancel", f"cancel {job.id}", on_click=_cancel, args=[job.id])
            if job.run_id is not None:
                widgets.link("run", "Open the run", run=str(job.run_id))
                widgets.link("compare", "Compare it", runs=f"run:{job.run_id}")


def _cancel(job_id: int) -> None:
    with suppress(FrametieError):  # it has just ended, as will show
        archive().jobs.cancel(job_id)
