"""Each safeguard alone. In a whole solve, the next one would hide its loss."""

import numpy as np
from pytest import approx

import covregret
from covregret.solvers.checks import infeasible_rows
from covregret.solvers.engines.linear import tableau
from covregret.solvers.penalties import solve_with_penalties
from covregret.solvers.scaling import common_level

PICK_ONE = {"A_eq": [[1, 1]], "b_eq": [1], "lower": 0}


def program_of(**fields):
    return covregret.General(**fields).program(2, None)


def test_a_fraction_of_a_whole_variable_is_infeasible():
    decisions = np.array([[1.0, 0.0], [0.5, 0.5]])
    assert infeasible_rows(program_of(**PICK_ONE, integer=True), decisions).tolist() == [False, True]


def test_a_level_that_every_decision_pays_is_found():
    costs = 1e9 + np.array([[1.0, -1.0], [-1.0, 1.0]])
    assert common_level(program_of(**PICK_ONE), costs) == approx([1e9, 1e9])
    assert not common_level(program_of(lower=0, upper=1), costs).any()


def test_a_penalty_is_not_paid_just_because_it_was_shortened():
    # A million units at 1 are cheaper than one at 1e9, but dearer than one at its shortened cost.
    options = np.array([[1e6, 0.0], [0.0, 1.0]])
    program = program_of(A_eq=[[1e-6, 1]], b_eq=[1], lower=0)
    decisions = solve_with_penalties(
        program, np.array([[1, 1e9]]), lambda costs: options[(costs @ options.T).argmin(1)]
    )
    assert decisions.tolist() == [[1e6, 0]]


@np.errstate(divide="ignore")  # as in every solve
def test_a_walk_that_ends_early_is_not_called_optimal(monkeypatch):
    # The unit square, from its corner at zero.
    normals, sides = np.vstack([np.eye(2), -np.eye(2)]), np.array([1.0, 1, 0, 0])
    start = tableau.Vertex(normals, sides, np.arange(0), np.array([2, 3]), np.array([0, 1]), -np.eye(2), np.zeros(2))
    costs = np.array([[1.0, 1.0], [-1.0, 1.0]])
    assert tableau.walk(start, costs).tolist() == [[0, 0], [1, 0]]
    monkeypatch.setattr(tableau, "_final_constraints", lambda start, costs: np.tile(start.loose, (len(costs), 1)))
    assert np.isnan(tableau.walk(start, costs)).any(axis=1).tolist() == [False, True]
