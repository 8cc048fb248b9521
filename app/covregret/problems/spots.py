"""The numbers of a model file that a column of outcomes replaces."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from covregret.problems.kinds.model_file import ModelFile
from covregret.problems.references import Column
from covregret.problems.statement import Link, Place, Statement


class Spot(NamedTuple):
    """`side` is a constraint's right-hand side, and `fixed` is both of a variable's bounds."""

    part: Literal["cost", "side", "entry", "lower", "upper", "fixed"]
    row: int = 0
    variable: int = 0


_PLACES: dict[str, tuple[Place, ...]] = {
    "side": ("row_lower", "row_upper"),
    "entry": ("entry",),
    "lower": ("lower",),
    "upper": ("upper",),
    "fixed": ("lower", "upper"),
}


def statement_with(model: ModelFile, spots: dict[str, Spot], sign: float) -> Statement:
    """`spots` are by column. `sign` turns the file's objective into costs."""
    program, sides, costs, links = model.stated, model.right_sides, model.own_costs.copy(), []
    ends = {place: getattr(program, place).copy() for place in ("lower", "upper", "row_lower", "row_upper")}
    matrix = sparse.lil_array(program.matrix)
    for name, (part, row, variable) in spots.items():
        if part == "cost":
            costs[variable] = 0
            links.append(Link("cost", Column(name), variable=variable, times=sign))
            continue
        links += [Link(place, Column(name), row, variable) for place in _PLACES[part]]
        if part == "side":
            ends["row_lower"][row], ends["row_upper"][row] = sides.below[row], sides.above[row]
        elif part == "entry":
            matrix[row, variable] = 0
        else:
            for place in _PLACES[part]:
                ends[place][variable] = 0
    program = replace(program, matrix=sparse.csr_array(matrix), **ends)
    return Statement(program, links, sign * np.asarray(costs), model.names)
