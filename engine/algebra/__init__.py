"""The number systems: images as a four-channel matrix X, its products and least squares."""

from engine.algebra.least_squares import Encoder, inner
from engine.algebra.quaternion import SIGNS, conjugate_transpose, left_matrix
from engine.algebra.representation import (
    REPRESENTATIONS,
    ImageMatrix,
    Matrix,
    MatrixOptions,
    channel_images,
    columns_of,
    require_non_negative,
    to_images,
    to_rb,
    white_of,
)
from engine.algebra.systems import (
    ALGEBRAS,
    PART_TITLES,
    QUATERNION,
    REAL_CHANNELS,
    REAL_STACKED,
    REDUCED_BIQUATERNION,
    Algebra,
)
