"""RBHALS: NRBMF by exact block updates with extrapolation.

The first iterations each run many cheap passes on a sketch and end with one on all of X, so
every RES reported is that of factors which the caller can have.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from engine.algebra import rb
from engine.common import Array
from engine.factorization.blocks.sketch import sample_pixels, sketch_solver
from engine.factorization.blocks.solver import BlockSolver
from engine.factorization.blocks.tiles import from_tiles, shard_runner, to_tiles
from engine.factorization.result import Factors, Iterate
from engine.factorization.settings import SolveSettings

_SKETCH_PASSES = (25, 45, 45)
_WINDOW = 8  # iterations over which the stop rule looks; a restart makes any single one flat


def iterate(X: Array, settings: SolveSettings, start: Factors | None) -> Iterator[Iterate | None]:
    random = np.random.default_rng(settings.seed)
    W, H, _ = start or _random_start(X, settings.rank, random)
    solver = BlockSolver(X, to_tiles(W), rb.decouple(H), settings.seed)
    exact = 10 * float(np.finfo(X.dtype).eps) * math.sqrt(solver.data_square)
    recent: deque[float] = deque(maxlen=_WINDOW + 1)

    def state() -> Iterate:
        res = math.sqrt(solver.error)
        recent.append(res)
        stalled = len(recent) > _WINDOW and recent[0] - res < _WINDOW * settings.tolerance * res
        converged = settings.tolerance > 0 and (stalled or res <= exact)
        return Iterate(res, converged, lambda: _scaled_factors(solver, X.shape[1]))

    if start is not None:  # so that the result is never worse than the start
        with shard_runner() as run:
            solver.advance(run)
        yield state()
    pixels = sample_pixels(X.shape[1], settings.rank, random)
    if pixels is not None:
        with shard_runner():
            sketch = sketch_solver(X.take(pixels, axis=1), Factors(W[:, pixels], H), settings.seed)
        for passes in _SKETCH_PASSES:
            for _ in range(passes):
                yield None
                with shard_runner() as run:
                    sketch.advance(run)
            yield None
            with shard_runner() as run:
                improved = solver.jump(run, sketch.H)
            yield state()
            if not improved:
                break
    while True:
        with shard_runner() as run:
            solver.advance(run)
        yield state()


def _random_start(X: Array, rank: int, random: np.random.Generator) -> Factors:
    """Random coefficients, mostly real, on a basis whose every column is a multiple of one face."""
    H = random.random((2, rank, X.shape[2])).astype(X.dtype)
    H[1] /= 10
    face = X[:, :, :: max(1, X.shape[2] // 8)].mean(axis=2, keepdims=True)
    return Factors(np.broadcast_to(face / (0.55 * rank), (*X.shape[:2], rank)), H)


def _scaled_factors(solver: BlockSolver, pixels: int) -> Factors:
    """Every row of H gets norm 1. The cosine matcher depends on this choice."""
    W, H = from_tiles(solver.W, pixels), rb.couple(solver.H, channels=2)
    norms = np.linalg.norm(H.astype(np.float64), axis=(0, 2)).astype(H.dtype)
    W *= norms
    return Factors(W, H / np.where(norms > 0, norms, 1)[:, None])
