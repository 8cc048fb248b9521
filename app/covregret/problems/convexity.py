"""Checks that a matrix is symmetric and positive semi-definite, forgiving round-off.

Each test is made on the matrix scaled to a unit diagonal, so that a column in large units cannot hide or spoil others.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.problems.fields import AnyMatrix
from covregret.problems.program import dense

#: What writing a number with six digits can change.
ROUND_OFF = 1e-6
#: What floating point can leave of a zero.
DUST = 1e-15
#: An eigenvalue within this of zero cannot be told from it.
FLAT = 1e-12
#: A wider sparse matrix is never held in full, as its eigenvalues would take too long.
WIDEST_DENSE = 2000


def is_diagonal(matrix: AnyMatrix) -> bool:
    return bool((matrix != 0).sum() == np.count_nonzero(matrix.diagonal()))


def scaled(matrix: AnyMatrix, factors: Floats) -> AnyMatrix:
    """With each row and each column multiplied by its factor."""
    scaling = sparse.diags_array(factors, format="csr")
    return scaling @ matrix @ scaling


def _dust(matrix: AnyMatrix) -> float:
    """A zero diagonal entry has no unit, so only what is negligible in every other unit counts as zero beside it."""
    diagonal = matrix.diagonal()
    return DUST * float(diagonal[diagonal > 0].min(initial=1)) if diagonal.max() > 0 else 0.0


def symmetric(matrix: AnyMatrix | sparse.coo_array, d: int, field: str) -> AnyMatrix:
    if matrix.shape != (d, d):
        shape = " x ".join(map(str, matrix.shape))
        raise ShapeMismatchError(f"{field} is {shape}, but there are {d} variables; send it as {d} x {d}.", field)
    square = matrix if isinstance(matrix, np.ndarray) else sparse.csr_array(matrix)
    gaps, units = sparse.coo_array(square - square.T), np.sqrt(np.abs(square.diagonal()))
    rows, columns = gaps.coords
    sizes = np.maximum(units[rows] * units[columns], np.abs(square[rows, columns])) if gaps.nnz else 0
    if (wrong := np.abs(gaps.data) > 2 * ROUND_OFF * sizes + _dust(square)).any():
        row, column = rows[wrong.argmax()], columns[wrong.argmax()]
        raise InvalidInputError(
            f"{field} is not symmetric at row {row}, column {column}; send both of its triangles.", field
        )
    return (square + square.T) / 2


def _has_positive_pivots(matrix: AnyMatrix) -> bool:
    try:
        if isinstance(matrix, np.ndarray):
            np.linalg.cholesky(matrix)
            return True
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except (RuntimeError, np.linalg.LinAlgError):
        return False
    return bool((factors.U.diagonal() > 0).all() and (factors.perm_r == factors.perm_c).all())


def _mended(unit: AnyMatrix) -> AnyMatrix | None:
    """`semidefinite` for a matrix with a unit diagonal, which it keeps."""
    d = unit.shape[0]
    if abs(unit).max() > 1 + 2 * ROUND_OFF * d:
        return None
    if abs(unit).sum(axis=1).max() <= 2:  # the diagonal dominates
        return unit
    raised = unit + FLAT * sparse.eye_array(d, format="csr")
    if _has_positive_pivots(raised):
        return unit
    if not isinstance(unit, np.ndarray) and d > WIDEST_DENSE:
        return None
    values, vectors = np.linalg.eigh(dense(unit))
    if values[0] < -ROUND_OFF * d:
        return None
    below = values < 0
    mended = dense(unit) - (vectors[:, below] * values[below]) @ vectors[:, below].T
    return scaled(mended, mended.diagonal() ** -0.5)


def semidefinite(matrix: AnyMatrix) -> AnyMatrix | None:
    """A symmetric matrix with its round-off eigenvalues raised to zero, or None if one is really negative."""
    units = np.sqrt(np.maximum(matrix.diagonal(), 0))
    if (flat := units == 0).any():
        stray = abs(matrix[np.flatnonzero(flat)]).max()
        if stray > _dust(matrix):
            return None
        matrix = scaled(matrix, 1.0 - flat) if stray else matrix
    unit = scaled(matrix, 1 / np.where(flat, 1, units)) + sparse.diags_array(1.0 * flat, format="csr")
    if (mended := _mended(unit)) is None:
        return None
    if mended is unit:
        return matrix
    mended = scaled(mended, units)
    return (mended + mended.T) / 2


def is_definite(matrix: AnyMatrix) -> bool:
    """Whether a semi-definite matrix is clearly curved in every direction."""
    diagonal = matrix.diagonal()
    if diagonal.min() <= 0:
        return False
    return _has_positive_pivots(scaled(matrix, diagonal**-0.5) - FLAT * sparse.eye_array(len(diagonal), format="csr"))
