"""The truncated quaternion SVD: the best fit of a rank by quaternion factors of any sign."""

from engine.algebra import QUATERNION
from engine.common import Array
from engine.factorization.contract import Ability, built_in
from engine.factorization.iterates import Factors, Iterate
from engine.factorization.methods.qpca import truncated_svd


@built_in(
    "QSVD", QUATERNION, place=9, for_pictures=True, memory=(3, 10), abilities=(Ability.NESTED,)
)
def qsvd(X: Array, rank: int, seed: int) -> Iterate:
    """The truncated quaternion SVD, with no constraint on signs."""
    W, H, res = truncated_svd(X, rank)
    return Iterate(res, True, lambda: Factors(W, H))
