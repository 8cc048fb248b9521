"""A cvxpy problem as a `general` one, whose references stand for the parameters that tables supply.

The entries of a matrix are counted row by row here, as NumPy counts them. cvxpy counts them column by column.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import cvxpy as cp
import numpy as np
from scipy import sparse

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.errors import InvalidInputError, UnsupportedError
from covregret.readers.models.cvxpy_parts import reduced, varying_quadratic
from covregret.text import folded, listed

#: A quadratic term with more than this share of its cells filled is quicker to solve in full.
DENSE_SHARE = 0.05


def entry_names(
    leaves: Sequence[Any], labels: Mapping[int, list[str]], first_choice: Collection[int] = ()
) -> dict[int, list[str]]:
    """By id, distinct names for the entries of variables or of parameters. `labels` are those that some have.

    A label stands alone, as AAPL, unless another has it too: then it is held[AAPL]. With none it is held[0].
    The ids in `first_choice` keep their labels against all others.
    """
    titles = Counter(folded(leaf.name()) for leaf in leaves)
    names: dict[int, list[str]] = {}
    wanted = {leaf.id: set(map(folded, labels.get(leaf.id, [leaf.name()]))) for leaf in leaves}
    for place, leaf in enumerate(leaves, 1):
        title = leaf.name() if titles[folded(leaf.name())] == 1 else f"{leaf.name()} ({place})"
        own = labels.get(leaf.id)
        rivals = wanted.keys() - {leaf.id}
        if leaf.id in first_choice:
            rivals = {rival for rival in rivals if rival in first_choice or rival not in labels}
        if own is None or any(wanted[leaf.id] & wanted[rival] for rival in rivals):
            entries = own or [",".join(map(str, index)) for index in np.ndindex(leaf.shape)]
            own = [f"{title}[{entry}]" if entry else title for entry in entries]
        names[leaf.id] = own
    return names


def _row_by_row(leaf: Any, first: int) -> Integers:
    """Where cvxpy keeps each entry."""
    return first + np.arange(leaf.size).reshape(leaf.shape, order="F").ravel()


def _inputs(program: Any, varying: Sequence[Any]) -> sparse.csr_array:
    """Turns a tensor's columns into one for each entry of `varying`, and a last one for the constant."""
    size, starts = program.total_param_size + 1, program.param_id_to_col
    constant, kept = np.append(np.zeros(size - 1), 1), {parameter.id for parameter in varying}
    # A parameter among an atom's options, as huber's threshold is, was not replaced by its value.
    for other in (each for each in program.parameters if each.id not in kept):
        constant[_row_by_row(other, starts[other.id])] = np.ravel(other.value)
    eye = sparse.eye_array(size, format="csc")
    blocks = [
        eye[:, _row_by_row(each, starts[each.id])] if each.id in starts else sparse.csc_array((size, each.size))
        for each in varying
    ]
    return sparse.hstack([*blocks, sparse.csc_array(constant[:, None])], format="csr")


def _cells(tensor: Any, inputs: sparse.csr_array) -> tuple[Integers, sparse.csr_array]:
    """The positions of a tensor's cells that are not zero, and the terms of each."""
    entries = sparse.coo_array(tensor)
    positions, rows = np.unique(entries.row, return_inverse=True)
    terms = sparse.csr_array((entries.data, (rows, entries.col)), (len(positions), inputs.shape[0])) @ inputs
    terms.eliminate_zeros()
    filled = np.flatnonzero(np.diff(terms.indptr))
    return positions[filled], terms[filled]


def _constants(terms: sparse.csr_array) -> Floats:
    return np.asarray(terms[:, [-1]].toarray().ravel())


def _vary(terms: sparse.csr_array) -> Booleans:
    return np.asarray(np.diff(terms[:, :-1].indptr) > 0)


def _written(terms: sparse.csr_array, columns: list[str]) -> list[Any]:
    """Each as a number or a reference."""
    written: list[Any] = (_constants(terms) + 0.0).tolist()
    weights = terms[:, :-1]
    for row in np.flatnonzero(_vary(terms)).tolist():
        span = slice(*weights.indptr[row : row + 2])
        names = [columns[at] for at in weights.indices[span]]
        written[row] = {"column": names, "times": weights.data[span].tolist(), "plus": written[row]}
    return written


class CvxpyModel:
    """`varying` are the parameters that tables supply, and all others keep their values.

    Every number is held as its terms: a weight for each entry of those parameters, and last a constant.
    """

    def __init__(self, problem: Any, varying: Sequence[Any]) -> None:
        self.variables: list[Any] = problem.variables()
        if not self.variables:
            raise InvalidInputError("problem has no variable, so there is nothing to decide; add one.", "problem")
        self.sense: Literal["min", "max"] = "max" if isinstance(problem.objective, cp.Maximize) else "min"
        self._varying = list(varying)
        program, starts = reduced(problem, varying)
        inputs, size = _inputs(program, varying), program.x.size
        own = np.concatenate([_row_by_row(each, start) for each, start in zip(self.variables, starts, strict=True)])
        # The user's variables come first, then cvxpy's helpers, and last the constant.
        order = np.concatenate([own, np.setdiff1d(np.arange(size + 1), own)])
        self._own, self._places = len(own), np.argsort(order)
        costs = (sparse.csr_array(program.q) @ inputs)[order] * (1 if self.sense == "min" else -1)
        costs.eliminate_zeros()
        # The objective's constant is the cost of one more helper, which is fixed at 1.
        self._d = size + bool(costs[[size]].nnz)
        self._costs = costs[: self._d]
        self._lower, self._upper = np.full(self._d, -np.inf), np.full(self._d, np.inf)
        self._lower[size:] = self._upper[size:] = 1
        binary, whole = (
            self._places[np.ravel(at).astype(int)] for at in (program.x.boolean_idx, program.x.integer_idx)
        )
        self._lower[binary], self._upper[binary] = 0, 1
        self._integer = np.isin(np.arange(self._d), np.append(binary, whole))
        self._hessian = self._quadratic(program, inputs)
        self._read_constraints(program, inputs)

    def _parameters_in(self, terms: sparse.csr_array) -> list[Any]:
        owners = np.repeat(np.arange(len(self._varying)), [each.size for each in self._varying])
        return [self._varying[at] for at in np.unique(owners[terms[:, :-1].indices])]

    def _quadratic(self, program: Any, inputs: sparse.csr_array) -> Any:
        positions, terms = _cells(program.P, inputs)
        if varying := self._parameters_in(terms):
            raise varying_quadratic(varying)
        if not len(positions):
            return None
        if self._integer.any():
            whole = [each.name() for each in self.variables if each.boolean_idx or each.integer_idx]
            raise UnsupportedError(
                f"The objective has a quadratic term and there are integer variables ({listed(whole) or 'in a set'}), "
                "and the two cannot be combined; drop one of them.",
                "problem",
            )
        rows, columns = (self._places[at] for at in np.divmod(positions, program.x.size))
        hessian = sparse.csr_array((_constants(terms), (rows, columns)), (self._d, self._d))
        hessian = (hessian + hessian.T) / 2
        return hessian.toarray() if hessian.nnz > DENSE_SHARE * self._d**2 else hessian

    def _read_constraints(self, program: Any, inputs: sparse.csr_array) -> None:
        """cvxpy states Ax + b = 0 and then Ax + b >= 0. Those that limit one variable by a number become bounds."""
        count = program.constr_size
        positions, terms = _cells(program.A if count else (0, inputs.shape[0]), inputs)
        columns, rows = np.divmod(positions, max(count, 1))
        is_side = columns == program.x.size
        spread = sparse.eye_array(count, format="csc")[:, rows[is_side]]
        self._sides = sparse.csr_array(spread @ terms[is_side])
        self._rows, self._columns, self._entries = rows[~is_side], self._places[columns[~is_side]], -terms[~is_side]
        self._equal = np.arange(count) < program.cone_dims.zero

        sides, entries = _constants(self._sides), _constants(self._entries)
        simple = (np.bincount(self._rows, minlength=count) == 1) & ~_vary(self._sides)
        simple[self._rows[_vary(self._entries)]] = False
        for limits, tighten, sign in ((self._upper, np.minimum, 1), (self._lower, np.maximum, -1)):
            at = simple[self._rows] & ((sign * entries > 0) | self._equal[self._rows])
            tighten.at(limits, self._columns[at], sides[self._rows[at]] / entries[at])
        self._kept = ~simple & (self._equal | (sides < np.inf))

    @property
    def constraining(self) -> list[Any]:
        """The varying parameters that are in a constraint, be it one that cvxpy made for an atom such as abs."""
        return self._parameters_in(sparse.vstack([self._sides, self._entries], format="csr"))

    def priced_by(self, variable: Any, count: int) -> Integers | None:
        """Where each entry's cost has its own one among the first `count` entries of the parameters: which that is."""
        before = self.variables[: [each.id for each in self.variables].index(variable.id)]
        first = sum(each.size for each in before)
        weights = self._costs[first : first + variable.size, :count]
        one_each = (np.diff(weights.indptr) == 1).all() and len(set(weights.indices)) == variable.size
        return np.asarray(weights.indices) if one_each else None

    @property
    def is_plain(self) -> bool:
        """Whether the parameters' entries are just the costs of the variables' entries, in their order."""
        square = self._own == self._d == self._costs.shape[1] - 1
        return square and not (self._costs - sparse.eye_array(self._d, self._d + 1)).nnz and not self.constraining

    def _constraints(self, suffix: str, chosen: Booleans, columns: list[str]) -> dict[str, Any]:
        if not chosen.any():
            return {}
        at = chosen[self._rows]
        matrix = {
            "shape": [int(chosen.sum()), self._d],
            "rows": (np.cumsum(chosen) - 1)[self._rows[at]].tolist(),
            "columns": self._columns[at].tolist(),
            "values": _written(self._entries[at], columns),
        }
        return {f"A_{suffix}": matrix, f"b_{suffix}": _written(self._sides[chosen], columns)}

    def general(self, columns: Mapping[int, list[str]], names: Mapping[int, list[str]]) -> dict[str, Any]:
        """The fields of a `general` problem, under `sense`. Both arguments come from `entry_names`.

        `columns` names the table's column for each entry of each varying parameter, and `names` the variables'.
        """
        inputs = [column for each in self._varying for column in columns[each.id]]
        return {
            "names": [name for each in self.variables for name in names[each.id]],
            "cost": _written(self._costs, inputs),
            "helpers": self._d - self._own,
            "Q": self._hessian,
            "lower": [None if limit == -np.inf else limit + 0.0 for limit in self._lower.tolist()],
            "upper": [None if limit == np.inf else limit + 0.0 for limit in self._upper.tolist()],
            "integer": self._integer.tolist(),
            **self._constraints("ub", self._kept & ~self._equal, inputs),
            **self._constraints("eq", self._kept & self._equal, inputs),
        }
