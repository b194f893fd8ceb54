"""RBHALS: NRBMF by hierarchical alternating least squares, with extrapolation. The default solver.

Read ``engine/examples/plain_rbhals.py`` first: it is the same update in 50 lines of NumPy. This
file has the tuned solver's main loop, ``starts`` its first iterations, and ``blocks`` its steps.
"""

from collections import deque
from collections.abc import Callable, Generator

from engine.algebra import REDUCED_BIQUATERNION, Matrix
from engine.common import Array, Connection, Progress
from engine.factorization.blocks.completion import LOSSES
from engine.factorization.blocks.state import Problem, SolveState
from engine.factorization.contract import built_in
from engine.factorization.factors import Factors
from engine.factorization.graphs import laplacians_for
from engine.factorization.iterates import Estimate, Iterate, Iterates
from engine.factorization.starts.plain import (
    blurred_start,
    given_start,
    random_start,
    sample_size,
    sample_start,
)
from engine.factorization.starts.sketch import sketch_start
from engine.factorization.starts.sketching import sampled_slabs

# The steps over which the stop rule sums the gains. A random start meets plateaus that a long
# window has to see past; a sample or a sketch has crossed those already.
_WINDOW = 8
_WINDOW_FOR_MANY_IMAGES = 3
_WINDOW_FOR_MANY_PIXELS = 2

_BOUND = 8  # in units of tol; with the longest window, tol is thus the mean gain of a step


@built_in(
    "RBHALS",
    REDUCED_BIQUATERNION,
    place=1,
    memory=(2, 9),
    tol=2e-4,
    dtype="float32",
    reads_blocks=True,
    has_unit_rows=True,
)
def rbhals(
    X: Matrix,
    rank: int,
    seed: int,
    *,
    tol: float,
    start: Factors | None,
    mask: Array | None,
    sparsity: float | None,
    loss: str,
    smoothing: float | None,
    graph: str,
    dask: Connection | None,
    on_estimate: Callable[[Estimate], None],
    progress: Progress,
) -> Iterates:
    """NRBMF by exact block updates: the fast solver."""
    laplacians = laplacians_for(X, graph, smoothing, progress) if smoothing else None
    problem = Problem(
        X, rank, seed, tol, start, mask, sparsity, LOSSES[loss], laplacians, dask, on_estimate
    )
    yield from _iterate(SolveState(problem))


def _iterate(state: SolveState) -> Iterates:
    """The main loop. It never ends: its caller stops at convergence or at the iteration limit."""
    window = yield from _start(state)
    problem, solver = state.problem, state.solver
    converges_slowly = problem.mask is not None or problem.sparsity is not None
    stop_rule = StopRule(problem.tol, window, converges_slowly)
    while True:
        delta_has_changed = state.update_huber_delta()
        was_kept = yield from solver.advance()
        stop_rule.record(solver.gain, was_kept)
        # Small gains mean nothing while δ or λ still changes the objective itself.
        is_objective_fixed = solver.penalty.is_settled and not delta_has_changed
        yield state.report(has_converged=stop_rule.has_stalled and is_objective_fixed)


def _start(state: SolveState) -> Generator[Iterate | None, None, int]:
    """The first iterations, by the start that suits the shape of X. Gives the stop rule's window.

    A sample or a sketch is worth making where it is at most half the size of X.
    """
    rank, (_, pixels, images) = state.problem.rank, state.problem.X.shape
    has_many_images = images > 2 * sample_size(rank)
    has_many_pixels = pixels >= 2 * sampled_slabs(rank, images).pixels
    is_given = state.problem.start is not None

    state.report_first_estimate()
    if is_given:
        yield from given_start(state)
    if state.smoothing.of_W is not None:  # one picture, whose graph of pixels no sketch keeps
        if not is_given:
            yield from blurred_start(state, _iterate)
        return _WINDOW
    if has_many_images:
        if not is_given:
            yield from sample_start(state, _iterate)
        return _WINDOW_FOR_MANY_IMAGES
    if has_many_pixels:  # the usual case; it improves on given factors too
        yield from sketch_start(state)
        return _WINDOW_FOR_MANY_PIXELS
    if not is_given:
        yield from random_start(state)
    return _WINDOW


class StopRule:
    """``window`` is the start's: after a good start there is no early plateau to wait out.

    A step's gain is the relative fall in the root of the objective: RES_before / RES_after - 1, for
    a plain solve. The solve has stalled once the gains of the last ``window`` steps sum to less
    than 8·tol. The bound is 8·tol whatever the window, so a shorter window stops sooner.

    The iterations of the start are not counted. Two things overrule a stall or the lack of one: the
    main loop goes on while λ or δ still changes, and ``SolveState.report`` ends an exact fit at
    once. Under a penalty or Huber's loss the objective is not RES², so RES alone does not tell the
    stop.
    """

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
