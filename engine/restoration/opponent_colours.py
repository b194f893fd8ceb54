"""The opponent colour space: brightness, red against blue, and green against the other two."""

import numpy as np

_AXES = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]])

OPPONENT = (_AXES / np.sqrt([[3], [2], [6]])).astype(np.float32)
"""``rgb @ OPPONENT.T`` converts and ``@ OPPONENT`` converts back.

The matrix is orthogonal, so white noise stays white and keeps its level.
"""
