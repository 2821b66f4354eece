"""The progress bar of long commands."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Bar

if TYPE_CHECKING:
    from cbdash.chunks import Progress

_LOG_SECONDS = 10


def _status(progress: "Progress") -> str:
    runs = f"{progress.done:,} of {progress.total:,} runs"
    if progress.seconds_left is None:
        return runs
    return f"{runs}, {timedelta(seconds=round(progress.seconds_left))} left"


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[["Progress"], None]]:
    """Yield a progress callback that draws on stderr. A log or a pipe gets a line now and then instead."""
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    with Bar(
        *columns,
        TextColumn("{task.fields[status]}"),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(title, total=None, status="")
        due = time.monotonic()

        def show(progress: "Progress") -> None:
            nonlocal due
            bar.update(task, total=1, completed=progress.fraction, status=_status(progress))
            if not console.is_terminal and progress.seconds_left and time.monotonic() >= due:
                console.out(f"{title}: {progress.fraction:.0%}, {_status(progress)}", highlight=False)
                due = time.monotonic() + _LOG_SECONDS

        yield show
