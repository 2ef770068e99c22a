"""Progress on standard error: bars in a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TaskID

_LOG_INTERVAL_S = 5


@contextmanager
def showing_progress() -> Iterator[Callable[[str, float], None]]:
    """Gives a function that takes the name of a stage and the share of it that is done."""
    console = Console(stderr=True)
    stages: dict[str, TaskID] = {}
    logged_s = time.monotonic()

    def show(stage: str, done: float) -> None:
        nonlocal logged_s
        if stage not in stages:
            stages[stage] = bars.add_task(stage, total=1)
        bars.update(stages[stage], completed=done)
        if not console.is_terminal and time.monotonic() - logged_s > _LOG_INTERVAL_S:
            console.print(f"{stage}: {done:.0%}")
            logged_s = time.monotonic()

    with Progress(console=console, transient=True, disable=not console.is_terminal) as bars:
        yield show
