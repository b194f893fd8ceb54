"""The built-in methods. One that is put in a file here needs no entry anywhere else.

They have the signature of a user's method, ``(X, rank, seed, *, ...)``, and yield an ``Iterate``,
with the RES that they know anyway. What a method can do is told from its keywords, each of which
is a field of ``SolveSettings`` or one of these:

    start          factors to start from, or None
    mask           the missing pixels, or None
    dask           the connection to solve on, or None
    on_estimate    takes each estimate of RES within an iteration
    progress       for long work before the first iteration

One that takes ``dtype`` may get a float32 X with float64 factors.
"""
