"""A progress bar on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from isoweight.core.result import Progress

_LOG_SECONDS = 10


def _status(state: Progress) -> str:
    low, high = state.interval
    return f"{state.samples:,} masks, {low:.3e} to {high:.3e}" if state.samples else ""


@contextmanager
def progress_display(quiet: bool) -> Iterator[Callable[[Progress], None] | None]:
    """A live bar on a terminal. In a log file, a plain line now and then."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        from rich import progress
        from rich.console import Console

        with progress.Progress(
            "{task.description}",
            progress.BarColumn(bar_width=16),
            "{task.fields[status]}",
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
        ) as bar:
            task = bar.add_task("starting", total=1.001, status="")
            yield lambda state: bar.update(
                task, description=state.activity, completed=state.done, status=_status(state)
            )
    else:
        logged = 0.0

        def log(state: Progress) -> None:
            nonlocal logged
            if state.seconds - logged >= _LOG_SECONDS and state.samples:
                logged = state.seconds
                print(f"{state.seconds:.0f} s, {state.activity}: {_status(state)}", file=sys.stderr)

        yield log
