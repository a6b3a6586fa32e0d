"""Sharing one progress bar among the stages of a validation."""

from collections.abc import Callable

Progress = Callable[[float], None]


def silent(share: float) -> None:
    """Report to no one."""


def stage(progress: Progress, first: float, last: float) -> Progress:
    """Return the progress of a stage that takes the whole from `first` to `last`."""
    if progress is silent:
        return silent
    return lambda share: progress(first + (last - first) * min(share, 1.0))
