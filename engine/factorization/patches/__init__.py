"""NRBMF of groups of similar patches, which fills and denoises one picture.

Read ``plain`` first: it says what happens to one group. ``passes`` takes every group of a picture
once, by tiles, and ``schedules`` has the passes that make a fill or a denoising.
"""
