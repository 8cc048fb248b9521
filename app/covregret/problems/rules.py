"""Holds a problem's numbers to their ranges, also where a table supplies them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.problems.form import finder
from covregret.problems.kinds.base import Kind
from covregret.problems.references import numbers_of, references_of


def require_rules(problem: Kind, known: Floats, columns: list[str], row_name: Callable[[int], str]) -> None:
    """For a problem whose references are all among the `columns` of `known`."""
    column_of = finder(columns)

    def by_row(value: Any) -> Floats:
        numbers, found = numbers_of(value), references_of(value)
        places = {name: at for at, name in enumerate(numbers)} if isinstance(numbers, dict) else {}
        flat = np.array(list(numbers.values()) if isinstance(numbers, dict) else numbers, dtype=float)
        values = np.tile(flat, (len(known) if found else 1, 1))
        for key, reference in found:
            at = places[str(key[0])] if places else key[0] if key else 0
            values[:, at] += sum(weight * known[:, column_of(name)] for name, weight in reference.terms)
        return values

    for rule in problem.rules(by_row):
        if (broken := (rule.values < rule.least) | (rule.values > rule.most)).any():
            row, at = np.argwhere(broken)[0].tolist()
            value = np.broadcast_to(rule.values, broken.shape)[row, at]
            where = f" in {row_name(row)}" if len(broken) > 1 else ""
            field = f"problem.{rule.field}"
            raise InvalidInputError(f"{field} is {value:.9g}{where}; {rule.remedy}.", field)
