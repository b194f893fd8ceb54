"""RBPG: the paper's Algorithm 1 as printed, which tries the steps 1, 0.1, 0.01, ... every time."""

from engine.algebra import REDUCED_BIQUATERNION
from engine.common import Array
from engine.factorization.contract import Ability, built_in
from engine.factorization.iterates import Factors, Iterates
from engine.factorization.methods.rbipg import projected_gradient


@built_in(
    "RBPG",
    REDUCED_BIQUATERNION,
    place=3,
    memory=(1, 11),
    abilities=(Ability.TOLERANCE, Ability.START, Ability.NARROW_DATA),
)
def rbpg(
    X: Array, rank: int, seed: int, *, tol: float, start: Factors | None, dtype: str
) -> Iterates:
    """NRBMF by plain projected gradient: the paper's Algorithm 1."""
    yield from projected_gradient(X, rank, seed, tol, start, dtype, keep_step=False)
