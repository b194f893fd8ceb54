"""The parts of the default solver, whose short form is ``engine/examples/plain_rbhals.py``.

NRBMF splits into two real problems, S ≈ PQ and D ≈ RT, with |R| <= P and |T| <= Q (docs/method.md).
Every array here holds the two side by side on an axis of length 2, with the components in its rows:

    H    (2, l, N)                  Q and T
    W    (slabs, 2, l, 2·width)     Pᵀ and Rᵀ, cut into slabs of pixels that threads share out

In the order in which to read them:

    solver                 one step: update H, update W, and keep both if the objective fell
    stop_rule              when the solve has converged
    coefficients           the update of H, beside the images; ``remote_coefficients`` on Dask
    data                   the products with X, one block of images at a time
    completion             the stand-in for X under missing pixels or Huber's loss
    sparsity_penalty       the penalty that gives parts
    smoothing              the graph penalty
    state                  all of these put together for one solve
    slabs, products, threads    only speed
"""
