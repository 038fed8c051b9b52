"""How long work reports its progress, without knowing whether anything shows it."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

ProgressBar = AbstractContextManager[Callable[[int, int], None] | None]
"""It gives a function that takes how many steps are done, and how many there are."""
ProgressBars = Callable[[str], ProgressBar]
"""Opens a bar with the given label."""


def no_progress_bar(_label: str) -> ProgressBar:
    return nullcontext()
