"""Reduces a cvxpy problem to cvxpy's own tensors, and names the part of it that cannot be taken."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

import cvxpy as cp
from cvxpy.constraints import Equality, Inequality
from cvxpy.reductions import ConeMatrixStuffing, CvxAttr2Constr, Dcp2Cone
from cvxpy.reductions.discrete2mixedint.valinvec2mixedint import Valinvec2mixedint
from cvxpy.transforms import indicator

from covregret.errors import InvalidInputError, NotConvexError, UnsupportedError
from covregret.text import listed, quoted

_LINEAR = (Equality, Inequality, cp.Zero, cp.NonNeg)
#: With these, a variable or a parameter is not a plain array of real numbers.
_STRUCTURES = ("PSD", "NSD", "symmetric", "hermitian", "diag", "sparsity", "complex", "imag")
#: The characters of a part that a message shows.
LONGEST_PART = 80


def varying_quadratic(parameters: Collection[Any]) -> UnsupportedError:
    return UnsupportedError(
        f"The quadratic term holds the parameter {listed([each.name() for each in parameters])}, which a table "
        "would change from row to row; give it one value instead.",
        "problem",
    )


def _require_plain(leaves: Collection[Any], noun: str, remedy: str) -> None:
    for leaf in leaves:
        if structure := next((name for name in _STRUCTURES if leaf.attributes.get(name)), None):
            raise UnsupportedError(
                f"The {noun} {quoted(leaf.name())} is declared {structure}, which cannot be taken; {remedy}.", "problem"
            )


def _constant(parameter: Any) -> Any:
    name = quoted(parameter.name())
    if isinstance(parameter, cp.CallbackParam):
        raise UnsupportedError(
            f"The parameter {name} has a callback, which cannot follow the rows; write it as an expression.", "problem"
        )
    if parameter.value is None:
        raise InvalidInputError(
            f"The parameter {name} has no value; set one, or give it a table in costs, known or outcomes.", "problem"
        )
    constant = cp.Constant(parameter.value)
    return cp.psd_wrap(constant) if parameter.attributes["PSD"] else constant


def _with_bounds_apart(variable: Any) -> tuple[Any, list[Any]]:
    """The variable and constraints in the place of bounds that are expressions, which cvxpy cannot price."""
    low, high = bounds = variable.bounds or (None, None)
    if not any(isinstance(bound, cp.Expression) for bound in bounds):
        return variable, []
    numbers = [None if isinstance(bound, cp.Expression) else bound for bound in bounds]
    free = cp.Variable(variable.shape, variable.name(), **variable.attributes | {"bounds": numbers})
    return free, ([free >= low] if numbers[0] is None else []) + ([free <= high] if numbers[1] is None else [])


def _with_values(problem: Any, varying: Collection[Any]) -> tuple[Any, list[Any]]:
    """A copy to minimise, and its variables. Every other parameter is a constant, and so may be multiplied freely."""
    kept = {parameter.id for parameter in varying}
    leaves = {id(each): _constant(each) for each in problem.parameters() if each.id not in kept}
    constraints = list(problem.constraints)
    for variable in problem.variables():
        leaves[id(variable)], bounds = _with_bounds_apart(variable)
        constraints += bounds
    objective = problem.objective.expr.tree_copy(leaves)
    copy = cp.Problem(
        cp.Minimize(-objective if isinstance(problem.objective, cp.Maximize) else objective),
        [constraint.tree_copy(leaves) for constraint in constraints],
    )
    return copy, [leaves[id(variable)] for variable in problem.variables()]


def _faults(problem: Any, is_faulty: Callable[[Any, bool], bool]) -> Iterator[tuple[str, Any]]:
    """Each faulty objective or constraint: the words for it, and its smallest piece that is still faulty."""
    for place, part in enumerate([problem.objective, *problem.constraints], -1):
        if not is_faulty(part, place < 0):
            continue
        while inner := [each for each in part.args if is_faulty(each, place < 0)]:
            part = inner[0]
        text = " ".join(str(part).split())
        text = text if len(text) <= LONGEST_PART else text[:LONGEST_PART] + "..."
        yield f"In {'the objective' if place < 0 else f'constraints[{place}]'}, {text}", part


def _needs_cone(part: Any, in_objective: bool) -> bool:
    reduced, added = Dcp2Cone(quad_obj=True).canonicalize_tree(part, in_objective)
    constraints = [*added, reduced] if isinstance(part, cp.Constraint) else added
    matrices = (variable for each in [*added, reduced] for variable in each.variables())
    return not all(isinstance(each, (*_LINEAR, cp.FiniteSet)) for each in constraints) or any(
        variable.attributes["PSD"] for variable in matrices
    )


def _holds_indicator(part: Any) -> bool:
    return isinstance(part, indicator) or any(map(_holds_indicator, part.args))


def _require_reducible(problem: Any, varying: Collection[Any]) -> None:
    """The parts that cvxpy can solve, but not copy or keep in terms of a parameter."""
    for words, _ in _faults(problem, lambda part, _: _holds_indicator(part)):
        raise UnsupportedError(f"{words} is an indicator; list its constraints among the problem's.", "problem")
    kept = {parameter.id for parameter in varying}

    def is_varying_set(part: Any, _: bool) -> bool:
        return isinstance(part, cp.FiniteSet) and any(each.id in kept for each in part.vec.parameters())

    for words, _ in _faults(problem, is_varying_set):
        raise UnsupportedError(
            f"{words} has a set that a table would change from row to row; choose with boolean variables.", "problem"
        )


def _require_affine_parameters(problem: Any) -> None:
    for words, _ in _faults(problem, lambda part, _: not part.is_dcp()):
        raise NotConvexError(
            f"{words} breaks cvxpy's rules of convexity (DCP); restate it so that it solves.", "problem"
        )
    for words, part in _faults(problem, lambda part, _: not part.is_dcp(dpp=True)):
        if isinstance(part, cp.QuadForm):
            raise varying_quadratic(part.parameters())
        raise UnsupportedError(
            f"{words} is not affine in the parameters that have tables (it is not DPP); work that product or "
            "function out beforehand, as the table of one parameter, or give a factor such as w - held a variable of "
            "its own, with a constraint that the two are equal.",
            "problem",
        )


def reduced(problem: Any, varying: Collection[Any]) -> tuple[Any, list[int]]:
    """cvxpy's parametrised program, and the first column in it of each of the problem's variables."""
    _require_plain(problem.variables(), "variable", "declare a real one, and state its structure in linear constraints")
    _require_reducible(problem, varying)
    copy, variables = _with_values(problem, varying)
    _require_affine_parameters(copy)
    _require_plain(varying, "parameter", "declare a plain one, or give it one value and no table")
    for words, _ in _faults(copy, _needs_cone):
        raise UnsupportedError(
            f"{words} needs a cone, and only linear constraints with a linear or quadratic objective can be taken; "
            "use norm1 or norm_inf in its place, or make it a quadratic term of the objective.",
            "problem",
        )
    attributes = CvxAttr2Constr(reduce_bounds=True)
    for step in (Valinvec2mixedint(), Dcp2Cone(quad_obj=True), attributes):
        copy, _ = step.apply(copy)
    program, _ = ConeMatrixStuffing(quad_obj=True).apply(copy)
    renamed = attributes.var_id_map
    return program, [program.var_id_to_col[renamed.get(each.id, [each.id])[0]] for each in variables]
