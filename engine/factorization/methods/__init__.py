"""The built-in methods, one a file. A method that is put here needs no entry anywhere else.

They have the signature of a user's method, ``(X, rank, seed, *, ...)``, and get a keyword for each
``Ability`` that they declare. They yield an ``Iterate``, with the RES that they know anyway.
"""
