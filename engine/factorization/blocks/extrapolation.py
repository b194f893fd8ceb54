"""The weight β with which a factor F is pushed on to F + β(F - F_before) after its update.

The scheme is that of Ang and Gillis, "Accelerating nonnegative matrix factorization algorithms
using extrapolation" (Neural Computation 31, 2019): β grows while steps succeed, and backs off
when one fails.
"""

_FIRST = 0.5  # β of the first extrapolated step
_GROWTH = 1.05  # of β, after a step that lowered the objective
_CEILING_GROWTH = 1.01  # of the bound on β, which a failure sets to the β that failed
_SHRINKAGE = 1.5  # divides β after a failure


class Extrapolation:
    def __init__(self) -> None:
        self.weight = _FIRST
        self._ceiling = 1.0

    def grow(self) -> None:
        self.weight = min(self._ceiling, self.weight * _GROWTH)
        self._ceiling = min(1.0, self._ceiling * _CEILING_GROWTH)

    def shrink(self) -> None:
        self._ceiling = self.weight
        self.weight /= _SHRINKAGE
