"""Reporting the steps of a fit as one progress bar."""

from engine.progress import Progress

_TICKS = 1000


def stage(progress: Progress, start: float, end: float) -> Progress:
    """Report a step as the stretch from ``start`` to ``end``, which are fractions of the whole."""
    return lambda done, total: progress(
        round(_TICKS * (start + (end - start) * done / total)), _TICKS
    )


def stages(progress: Progress, count: int) -> list[Progress]:
    """For ``count`` steps of equal length."""
    return [stage(progress, step / count, (step + 1) / count) for step in range(count)]
