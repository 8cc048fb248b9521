"""Checks that a matrix is symmetric and positive semi-definite, forgiving round-off."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.problems.fields import AnyMatrix
from covregret.problems.program import dense

ROUND_OFF = 1e-6
WIDEST_DENSE = 2000


def is_diagonal(matrix: AnyMatrix) -> bool:
    return bool((matrix != 0).sum() == np.count_nonzero(matrix.diagonal()))


def symmetric(matrix: AnyMatrix | sparse.coo_array, d: int, field: str) -> AnyMatrix:
    if matrix.shape != (d, d):
        shape = " x ".join(map(str, matrix.shape))
        raise ShapeMismatchError(f"{field} is {shape}, but there are {d} variables; send it as {d} x {d}.", field)
    square = matrix if isinstance(matrix, np.ndarray) else sparse.csr_array(matrix)
    asymmetry = abs(square - square.T)
    if asymmetry.max() > 2 * ROUND_OFF * abs(square).max():
        row, column = divmod(int(asymmetry.argmax()), d)
        raise InvalidInputError(
            f"{field} is not symmetric at row {row}, column {column}; send both of its triangles.", field
        )
    return (square + square.T) / 2


def _has_positive_pivots(matrix: sparse.csr_array) -> bool:
    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.U.diagonal() > 0).all() and (factors.perm_r == factors.perm_c).all())


def semidefinite(matrix: AnyMatrix) -> AnyMatrix | None:
    """A symmetric matrix with its round-off eigenvalues raised to zero, or None if one is really negative."""
    d, size = matrix.shape[0], float(abs(matrix).max())
    floor = ROUND_OFF * d * size
    diagonal = matrix.diagonal()
    off_diagonal = abs(matrix).sum(axis=1) - abs(diagonal)
    if (diagonal >= off_diagonal).all():
        return matrix
    if not isinstance(matrix, np.ndarray):
        if not off_diagonal.any():
            return sparse.diags_array(np.maximum(diagonal, 0), format="csr") if diagonal.min() >= -floor else None
        if _has_positive_pivots(matrix + 1e-12 * size * sparse.eye_array(d, format="csr")):
            return matrix
        if d > WIDEST_DENSE:
            return None
    try:
        np.linalg.cholesky(dense(matrix))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(dense(matrix))
        if values[0] < -floor:
            return None
        below = values < 0
        mended = dense(matrix) - (vectors[:, below] * values[below]) @ vectors[:, below].T
        return np.asarray((mended + mended.T) / 2)
    return matrix


def is_definite(matrix: AnyMatrix) -> bool:
    """Whether a semi-definite matrix is clearly curved in every direction."""
    lowered = matrix - 1e-12 * abs(matrix).max() * sparse.eye_array(matrix.shape[0], format="csr")
    return (
        bool(np.linalg.eigvalsh(lowered)[0] > 0) if isinstance(lowered, np.ndarray) else _has_positive_pivots(lowered)
    )
