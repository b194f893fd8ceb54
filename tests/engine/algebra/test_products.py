import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from engine.algebra import least_squares, quaternion, rb
from tests import literal

ONE, I, J, K = np.eye(4).reshape(4, 4, 1, 1)  # noqa: E741
SYSTEMS = [
    pytest.param(rb, literal.rb_product, literal.rb_adjoint, id="rb"),
    pytest.param(quaternion, literal.hamilton_product, literal.hamilton_adjoint, id="quaternion"),
]


def test_the_units_multiply_as_the_paper_says():
    table = [(I, I, -ONE), (K, K, -ONE), (J, J, ONE), (I, J, K), (J, K, I), (K, I, -J)]
    for a, b, product in table:
        assert_array_equal(rb.multiply(a, b), product)
        assert_array_equal(rb.multiply(b, a), product)
    assert_array_equal(quaternion.multiply(I, J), K)
    assert_array_equal(quaternion.multiply(J, I), -K)


@pytest.mark.parametrize(("system", "product", "adjoint"), SYSTEMS)
@pytest.mark.parametrize("seed", range(5))
def test_products_and_adjoints_match_the_written_out_ones(system, product, adjoint, seed):
    random = np.random.default_rng(seed)
    m, k, n = random.integers(1, 7, 3)
    A, B = random.normal(size=(4, m, k)), random.normal(size=(4, k, n))
    assert_allclose(system.multiply(A, B), product(A, B), atol=1e-12)
    assert_array_equal(system.conjugate_transpose(A), adjoint(A))


def test_coefficients_may_omit_their_zero_parts():
    random = np.random.default_rng(0)
    W, H = random.random((4, 5, 3)), random.random((4, 3, 6))
    H[1::2] = 0
    assert_allclose(rb.multiply(W, H[::2]), literal.rb_product(W, H))


def test_the_norm_is_that_of_the_inner_product():
    A = np.random.default_rng(0).normal(size=(4, 3, 5))
    trace = np.trace(literal.rb_product(literal.rb_adjoint(A), A), axis1=1, axis2=2)
    assert rb.norm(A) == pytest.approx(np.sqrt(trace[0]))
    assert rb.norm(A) == pytest.approx(np.linalg.norm(A))


def least_squares_oracle(product, W, x, channels):
    """The shortest minimiser, from the real matrix of h -> Wh built one column at a time."""
    units = np.eye(channels * W.shape[2]).reshape(-1, channels, W.shape[2], 1)
    matrix = np.array([product(W, unit).ravel() for unit in units]).T
    return np.linalg.lstsq(matrix, x.reshape(len(matrix), -1))[0].reshape(channels, W.shape[2], -1)


@pytest.mark.parametrize(
    ("encoder", "product", "channels"),
    [
        (rb.encoder, literal.rb_product, 4),
        (quaternion.encoder, literal.hamilton_product, 4),
        (least_squares.channel_encoder, np.matmul, 4),
        (least_squares.stacked_encoder, np.matmul, 1),
    ],
)
@pytest.mark.parametrize("defect", ["none", "repeated column", "zero column", "all zero"])
def test_encodings_are_the_least_squares_solution(encoder, product, channels, defect):
    random = np.random.default_rng(1)
    W, x = random.random((4, 20, 4)), random.random((4, 20, 3))
    if defect == "repeated column":
        W[:, :, 3] = W[:, :, 0]
    elif defect != "none":
        W[:, :, 3 if defect == "zero column" else slice(None)] = 0
    expected = least_squares_oracle(product, W, x, channels)
    assert_allclose(encoder(W)(x), expected, atol=1e-10 if defect == "none" else 1e-5)
