"""The paper's mathematics written out as printed, sharing nothing with the engine.

A matrix is a (4, m, n) array of its 1, i, j and k parts.
"""

from collections import namedtuple

import numpy as np


def rb_product(A, B):
    return np.array(
        [
            A[0] @ B[0] - A[1] @ B[1] + A[2] @ B[2] - A[3] @ B[3],
            A[0] @ B[1] + A[1] @ B[0] + A[2] @ B[3] + A[3] @ B[2],
            A[0] @ B[2] + A[2] @ B[0] - A[1] @ B[3] - A[3] @ B[1],
            A[0] @ B[3] + A[3] @ B[0] + A[1] @ B[2] + A[2] @ B[1],
        ]
    )


def rb_product_j(A, B):
    """The same where B is given as its real and j parts alone, so that no zeros are multiplied."""
    return np.array([A[c] @ B[0] + A[c ^ 2] @ B[1] for c in range(4)])


def rb_adjoint(A):
    return np.array([A[0].T, -A[1].T, A[2].T, -A[3].T])


def hamilton_product(A, B):
    return np.array(
        [
            A[0] @ B[0] - A[1] @ B[1] - A[2] @ B[2] - A[3] @ B[3],
            A[0] @ B[1] + A[1] @ B[0] + A[2] @ B[3] - A[3] @ B[2],
            A[0] @ B[2] - A[1] @ B[3] + A[2] @ B[0] + A[3] @ B[1],
            A[0] @ B[3] + A[1] @ B[2] - A[2] @ B[1] + A[3] @ B[0],
        ]
    )


def hamilton_adjoint(A):
    return np.array([A[0].T, -A[1].T, -A[2].T, -A[3].T])


# The gradients take the error WH - X.
Model = namedtuple("Model", "product basis_gradient coefficient_gradient project")

NRBMF = Model(
    rb_product_j,
    lambda error, H: rb_product_j(error, H.mT),
    lambda error, W: rb_product(rb_adjoint(W), error)[::2],
    lambda F: np.maximum(F, 0),
)
QNQMF = Model(
    hamilton_product,
    lambda error, H: hamilton_product(error, hamilton_adjoint(H)),
    lambda error, W: hamilton_product(hamilton_adjoint(W), error),
    lambda F: np.concatenate([F[:1], np.maximum(F[1:], 0)]),
)
NMF = Model(
    np.matmul,
    lambda error, H: error @ H.T,
    lambda error, W: W.T @ error,
    lambda F: np.maximum(F, 0),
)


def armijo(point, gradient, error, error_at, project, step, improved):
    """One projected step: the new point, its error, and the step size."""
    before = np.vdot(error, error) / 2

    def attempt(size):
        moved = project(point - size * gradient)
        moved_error = error_at(moved)
        change = np.vdot(moved_error, moved_error) / 2 - before
        return change <= 0.001 * np.vdot(gradient, moved - point), moved, moved_error

    step = step if improved else 1.0
    passes, moved, moved_error = attempt(step)
    while improved and passes:
        further, next_moved, next_error = attempt(step / 0.1)
        if not further or np.array_equal(next_moved, moved):
            break
        step, moved, moved_error = step / 0.1, next_moved, next_error
    while not passes:
        step *= 0.1
        passes, moved, moved_error = attempt(step)
    return moved, moved_error, step


def projected_gradient(model, X, W, H, improved=True, tol=1e-4):
    """Algorithm 1, giving (W, H, RES) after each iteration until its stop test holds."""
    alpha = beta = 1.0
    error = model.product(W, H) - X
    while True:
        earlier = error
        W, error, alpha = armijo(
            W,
            model.basis_gradient(error, H),
            error,
            lambda moved, H=H: model.product(moved, H) - X,
            model.project,
            alpha,
            improved,
        )
        H, error, beta = armijo(
            H,
            model.coefficient_gradient(error, W),
            error,
            lambda moved, W=W: model.product(W, moved) - X,
            model.project,
            beta,
            improved,
        )
        yield W, H, np.linalg.norm(error)
        if np.linalg.norm(error - earlier) < tol * np.linalg.norm(earlier + X):
            return


def finite_differences(function, point, step=1e-6):
    gradient = np.zeros_like(point)
    for index in np.ndindex(point.shape):
        nudge = np.zeros_like(point)
        nudge[index] = step
        gradient[index] = (function(point + nudge) - function(point - nudge)) / (2 * step)
    return gradient
