"""The methods that the window, the command line and the comparison all offer."""

from dataclasses import dataclass

from engine.algebra import QUATERNION, REAL_CHANNELS, REAL_STACKED, REDUCED_BIQUATERNION, Algebra

FEWEST_IMAGES = 128  # of a block, or its products would be inefficient


@dataclass(frozen=True)
class Method:
    """One way to factorize. Its code is the module of the same name in ``methods``."""

    name: str
    title: str
    summary: str
    algebra: Algebra
    memory: tuple[float, float]  # working copies of X and of the factors
    in_paper: bool = True  # a row of the paper's tables
    iterative: bool = True
    by_blocks: bool = False  # it never needs all of X, and takes penalties, masks and losses
    tol: float = 1e-4
    dtype: str = "float64"


_ALL = (
    Method(
        "rbhals",
        "RBHALS",
        "NRBMF by exact block updates: the fast solver.",
        REDUCED_BIQUATERNION,
        memory=(2, 9),
        by_blocks=True,
        in_paper=False,
        tol=2e-4,
        dtype="float32",
    ),
    Method(
        "rbipg",
        "RBIPG",
        "NRBMF by improved projected gradient: the paper's solver.",
        REDUCED_BIQUATERNION,
        memory=(1, 11),
    ),
    Method(
        "rbpg",
        "RBPG",
        "NRBMF by plain projected gradient: the paper's Algorithm 1.",
        REDUCED_BIQUATERNION,
        memory=(1, 11),
        in_paper=False,
    ),
    Method(
        "qipg",
        "QIPG",
        "Quaternion factors with non-negative imaginary parts and a free real part.",
        QUATERNION,
        memory=(1, 16),
    ),
    Method(
        "ripg",
        "RIPG",
        "A real NMF of each channel on its own.",
        REAL_CHANNELS,
        memory=(0, 11),
    ),
    Method(
        "ripg-v",
        "RIPG-v",
        "One real NMF of the stacked channels.",
        REAL_STACKED,
        memory=(0, 11),
    ),
    Method(
        "qpca",
        "QPCA",
        "The leading quaternion principal components of the centred images.",
        QUATERNION,
        memory=(9, 10),
        iterative=False,
    ),
    Method(
        "pca",
        "PCA",
        "The leading principal components of the centred, stacked channels.",
        REAL_STACKED,
        memory=(3, 4),
        in_paper=False,
        iterative=False,
    ),
)
METHODS = {method.name: method for method in _ALL}
