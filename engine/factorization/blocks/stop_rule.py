"""When ``rbhals`` has converged.

A step's gain is the relative fall in the root of the objective: RES_before / RES_after - 1, for a
plain solve. The solve has stalled once the gains of the last ``window`` steps sum to less than
8·tol. The bound is 8·tol whatever the window, so a shorter window stops sooner.

The iterations of the start are not counted. Two things overrule a stall or the lack of one: the
main loop goes on while λ or δ still changes, and ``SolveState.report`` ends an exact fit at once.
Under a penalty or Huber's loss the objective is not RES², so RES alone does not tell the stop.
"""

from collections import deque

_BOUND = 8  # in units of tol; with the longest window, tol is thus the mean gain of a step


class StopRule:
    """``window`` is the start's: after a good start there is no early plateau to wait out."""

    def __init__(self, tol: float, window: int, converges_slowly: bool) -> None:
        """With masks or sparsity, small gains never end, so the window is halved."""
        self._bound = _BOUND * tol
        self._gains: deque[float] = deque(maxlen=window // 2 if converges_slowly else window)
        self._failures_in_a_row = 0

    def record(self, gain: float, was_kept: bool) -> None:
        """A lone failed step is not counted, as only its extrapolation was at fault.

        The next step has no extrapolation. If that fails too, it counts.
        """
        self._failures_in_a_row = 0 if was_kept else self._failures_in_a_row + 1
        if self._failures_in_a_row != 1:
            self._gains.append(gain)

    @property
    def has_stalled(self) -> bool:
        """Never before the window is full, and never with a tolerance of 0."""
        return len(self._gains) == self._gains.maxlen and sum(self._gains) < self._bound
