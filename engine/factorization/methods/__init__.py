"""One file a method.

Each offers the generator ``iterate(X, settings, start)``. It yields an ``Iterate`` after every
iteration, and may yield None within a long one, as a point at which to pause or stop. One
that works ``by_blocks`` also takes the missing pixels and a cluster's client.
"""
