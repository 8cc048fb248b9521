"""Units change neither whether a matrix is accepted nor what it is taken to be."""

from fractions import Fraction
from itertools import combinations, permutations
from math import prod

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import covregret
from covregret.monitors import operations
from covregret.problems.convexity import is_definite, semidefinite
from covregret.problems.kinds import base
from oracles import codes

FORMS = pytest.mark.parametrize("form", [np.array, sparse.csr_array])


def determinant(matrix, chosen):
    return sum(
        (-1) ** sum(a > b for a, b in combinations(order, 2))
        * prod(Fraction(matrix[row, column]) for row, column in zip(chosen, order, strict=True))
        for order in permutations(chosen)
    )


def least_minor(matrix):
    places = range(len(matrix))
    return min(determinant(matrix, chosen) for size in places for chosen in combinations(places, size + 1))


@FORMS
def test_the_verdict_is_that_of_exact_minors(random, form):
    verdicts = set()
    for _ in range(300):
        factor = random.integers(-1, 2, (random.integers(1, 6), 4))
        whole = (factor.T @ factor).astype(float)
        row, column = random.integers(4, size=2)
        whole[row, column] = whole[column, row] = whole[row, column] + random.integers(-1, 2)
        units, least = 10.0 ** random.uniform(-3, 9, 4), least_minor(whole)
        matrix = form(whole * np.outer(units, units))
        mended = semidefinite(matrix)
        assert (mended is not None) == (least >= 0)
        if least >= 0:
            assert abs(mended - matrix).max() == 0
            assert is_definite(matrix) == (least > 0)
        verdicts.add(np.sign(least))
    assert verdicts == {-1, 0, 1}


@FORMS
def test_a_repair_keeps_the_variances(form):
    units = np.array([1e-4, 1e9, 1, 1])
    rounded = np.array([[1, 0.666667, 0, 0], [0.666667, 0.444444, 0, 0], [0, 0, 2, 0], [0, 0, 0, 0]])
    mended = semidefinite(form(rounded * np.outer(units, units))) / np.outer(units, units)
    assert mended.diagonal() == approx(rounded.diagonal(), rel=1e-14, abs=0)
    assert mended == approx(rounded, abs=1e-6)
    assert np.linalg.eigvalsh(mended)[0] > -1e-15 > np.linalg.eigvalsh(rounded)[0]


@FORMS
@pytest.mark.parametrize(
    ("block", "said"),
    [
        ([[1, 5], [5, 1]], "negative eigenvalue"),
        ([[0, 1], [1, 1]], "negative eigenvalue"),
        ([[1, 0], [0, -1]], "negative eigenvalue"),
        ([[1e-320, 1e20], [1e20, 1e-320]], "negative eigenvalue"),
        ([[1, 0.5], [0, 1]], "not symmetric at row 1, column 2"),
    ],
)
def test_a_large_variance_hides_no_fault(form, block, said):
    matrix, box = form(sparse.block_diag([[[1e18]], block]).toarray()), {"lower": 0, "upper": 1}
    with pytest.raises(covregret.CovregretError, match=said):
        covregret.from_problem(box, distribution={"mean": [0, 0, 0], "covariance": matrix})
    with pytest.raises(covregret.CovregretError, match=said):
        covregret.from_problem({**box, "Q": matrix}, np.eye(3))


@FORMS
def test_what_floating_point_leaves_of_a_riskless_cost_is_zero(form):
    costs = {"mean": [0, 0], "covariance": form([[0.04, 1e-19], [0, -1e-20]])}
    assert covregret.from_problem({"ridge": 1}, distribution=costs).covariance.estimate == approx(-0.04)


def test_a_singular_covariance_in_mixed_units_is_kept():
    factor = np.array([[2, 0], [1, 2], [1e9, 0], [3e9, 3e9]])
    costs = {"mean": [0] * 4, "covariance": factor @ factor.T}
    report = covregret.from_problem({"Q": {"diagonal": [1, 1, 1e18, 1e18]}}, distribution=costs)
    assert report.covariance.estimate == approx(-(4 + 5 + 1 + 18))


def test_a_stored_monitor_whose_q_is_now_refused_still_opens(tmp_path, monkeypatch, random):
    url, costs = f"sqlite:///{tmp_path}/monitors.db", random.normal(size=(200, 2))
    with monkeypatch.context() as patch:
        patch.setattr(base, "semidefinite", abs)
        operations.create(url, "old", {"problem": {"Q": [[1e8, 0], [0, -1]]}, "window": 20})
        operations.append(url, "old", {"costs": costs}, None)
    reply = operations.read(url, "old")
    assert "problem_not_solved" in codes(reply)
    assert reply.overall.covariance.estimate == approx(-costs.var(axis=0) @ [1e-8, 1])
    assert operations.through_time(url, "old")
    with pytest.raises(covregret.NotConvexError):
        operations.append(url, "old", {"costs": costs}, None)
