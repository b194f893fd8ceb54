"""The parts of the block solver, ``rbhals``.

A factor is a pair (2, l, columns) of sum and difference parts: (Q, T), or (P, R) transposed.
``solver`` holds W, cut into ``slabs`` of pixels. ``columns`` holds H beside the images, which
``reading`` widens a block at a time. Only W, products and Gram matrices pass between the two.
"""
