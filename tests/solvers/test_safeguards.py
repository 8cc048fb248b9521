"""Each safeguard alone. In a whole solve, the next one would hide its loss."""

import numpy as np
from pytest import approx

import covregret
from covregret.solvers.checks import infeasible_rows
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
        program,
        np.array([[1, 1e9]]),
        lambda costs: options[(costs @ options.T).argmin(1)],
    )
    assert decisions.tolist() == [[1e6, 0]]
