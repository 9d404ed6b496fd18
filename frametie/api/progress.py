"""Showing how long work is getting on: in a terminal, in a notebook, or to the caller."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

# What a method's `progress` takes. True shows a line in a terminal or a notebook, and False shows
# nothing. A function is given each message, and the fraction that is done or None.
Progress = bool | Callable[[str, float | None], object]

NOTEBOOK_INTERVAL_S = 0.1


class Report(Protocol):
    def __call__(self, message: str, fraction: float | None = None, /) -> object: ...


@contextmanager
def reporting(progress: Progress) -> Iterator[Report]:
    """A function for the work to call with each step. What it shows is gone after the block."""
    if callable(progress):
        yield lambda message, fraction=None: progress(message, fraction)
    elif progress and _is_notebook():
        yield from _in_notebook()
    elif progress and sys.stderr is not None and sys.stderr.isatty():
        yield from _in_terminal()
    else:
        yield lambda message, fraction=None: None


def _is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _in_notebook() -> Iterator[Report]:
    from IPython.display import HTML, display

    line = display(HTML(""), display_id=True)
    last = ("", 0.0)

    def report(message: str, fraction: float | None = None) -> None:
        nonlocal last
        if message != last[0] or time.monotonic() > last[1] + NOTEBOOK_INTERVAL_S:
            value = "" if fraction is None else f' value="{fraction:.3f}"'
            line.update(HTML(f"<progress{value}></progress> {html.escape(message)}"))
            last = (message, time.monotonic())

    try:
        yield report
    finally:
        line.update(HTML(""))


def _in_terminal() -> Iterator[Report]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(finished_text="·"),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task, measured = bar.add_task("Starting", total=None), False

        def report(message: str, fraction: float | None = None) -> None:
            nonlocal task, measured
            if measured != (fraction is not None):  # a task cannot lose its total
                bar.remove_task(task)
                measured = not measured
                task = bar.add_task(message, total=1 if measured else None)
            # It stops short of the end, to keep spinning until the work has been stored.
            bar.update(task, description=message, completed=min(fraction or 0, 0.99))

        yield report
