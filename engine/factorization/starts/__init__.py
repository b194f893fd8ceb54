"""The ways in which ``rbhals`` can start. ``methods/rbhals.py`` chooses among them.

A start is a generator that takes the ``SolveState``. It finds factors in any way, hands them over
by ``yield from state.solver.step_from(W, H)``, which takes one step on all the data, and then
yields ``state.report()``. That counts as an iteration, so every RES that is reported is that of
factors which the caller can have. It may yield None in between, as a point at which to pause.

Each start goes with a window of the stop rule, which ``_start`` in ``methods/rbhals.py`` returns.
Give a new one the long ``_WINDOW`` unless it ends nearly converged, or the solve will stop early.

From ordinary factors (4, M, l) and (2, l, N), ``state.data.slabs.cut(W)`` and ``rb.decouple(H)``
give the solver's layout. They must have ``state.data.dtype``.
"""
