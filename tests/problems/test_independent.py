"""Independent blocks, against their joint outcomes written out and against scipy's distributions."""

from math import inf

import numpy as np
import pytest
from scipy import stats

from covregret.errors import TooLargeError
from covregret.job import Job, running
from covregret.limits import Limits
from covregret.problems.independent import DiscreteBlock, Independent, NormalBlock, UniformBlock


def block(columns, values, probabilities):
    return DiscreteBlock(np.array(columns), np.array(values, dtype=float), np.array(probabilities))


PAIR = block([2, 0], [[7, 8], [99, 99], [1, 2]], [0.25, 0, 0.75])
THREE = Independent(["a", "b", "c"], [PAIR, block([1], [[5], [3]], [0.5, 0.5])])
JOINT = {(8, 5, 7): 0.125, (8, 3, 7): 0.125, (2, 5, 1): 0.375, (2, 3, 1): 0.375}


def test_every_possible_outcome_is_listed():
    values, weights = THREE.listed()
    assert THREE.count == len(values) == 4
    assert dict(zip(map(tuple, values), weights, strict=True)) == JOINT


def test_the_law_has_the_moments_of_the_joint_outcomes():
    law, values, weights = THREE.law(), np.array(list(JOINT)), list(JOINT.values())
    assert law.mean == pytest.approx(np.average(values, axis=0, weights=weights))
    assert law.covariance.diagonal() == pytest.approx(np.cov(values.T, aweights=weights, ddof=0).diagonal())


def test_even_points_draw_each_outcome_in_proportion():
    law = THREE.law()
    draws = law.transform(stats.qmc.Sobol(law.dimensions, seed=1).random(64))
    values, counts = np.unique(draws, axis=0, return_counts=True)
    assert dict(zip(map(tuple, values), counts / 64, strict=True)) == JOINT


def test_an_impossible_outcome_is_not_drawn_at_either_end():
    law = Independent(["a"], [block([0], [[0], [1], [2], [3]], [0, 0.3, 0.7, 0])]).law()
    assert law.transform(np.array([[0.0], [1.0]])).tolist() == [[1], [2]]


def test_continuous_columns():
    outcomes = Independent(["u", "n"], [NormalBlock(1, 10, 4), UniformBlock(0, 2, 8)])
    law, points = outcomes.law(), np.random.default_rng(0).random((20, 2))
    uniform, normal = stats.uniform(2, 6), stats.norm(10, 2)
    assert outcomes.count == inf
    assert law.mean.tolist() == [5, 10]
    assert law.covariance.diagonal() == pytest.approx([uniform.var(), normal.var()])
    assert law.transform(points) == pytest.approx(np.c_[uniform.ppf(points[:, 1]), normal.ppf(points[:, 0])])


def test_a_count_past_all_floats_is_infinite():
    coins = [block([place], [[0], [1]], [0.5, 0.5]) for place in range(1100)]
    assert Independent(list(map(str, range(1100))), coins).count == inf


def test_the_list_keeps_to_the_limit_on_cells():
    with running(Job(limits=Limits(cells=11))), pytest.raises(TooLargeError):
        THREE.listed()
