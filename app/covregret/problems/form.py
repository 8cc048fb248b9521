"""The one form of a problem whose numbers come from tables.

Minimise (a + Kk + Mx)'z + z'Hz/2 for uncertain costs x, under constraints that are affine in the known inputs k.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from covregret.core.arrays import Booleans, Floats
from covregret.errors import InvalidInputError, UnsupportedError
from covregret.job import current_job
from covregret.problems.changes import Changes
from covregret.problems.program import Program, padded
from covregret.problems.statement import Link, Place, Statement, Tables
from covregret.text import folded, listed, nearest, quoted


def finder(names: list[str]) -> Callable[[str], int | None]:
    """A name's position: exactly, or else ignoring case and outer spaces where that leaves no doubt."""
    exact, loose = {name: at for at, name in enumerate(names)}, dict[str, int | None]()
    for at, name in enumerate(names):
        loose[folded(name)] = None if folded(name) in loose else at
    return lambda name: exact.get(name, loose.get(folded(name)))


class _Inputs:
    """The columns that references may name: the uncertain ones, and then the known ones."""

    def __init__(self, tables: Tables, *, own_costs: bool) -> None:
        self._tables, self._own_costs = tables, own_costs
        self._uncertain, self._known = finder(tables.columns), finder(tables.known_columns)

    def position(self, name: str, place: Place) -> int:
        tables, uncertain = self._tables, self._uncertain(name)
        may_be_uncertain = place == "cost" and self._own_costs
        if uncertain is not None and may_be_uncertain:
            return uncertain
        if (known := self._known(name)) is not None:
            return len(tables.columns) + known
        if uncertain is not None:
            raise UnsupportedError(
                f"A constraint or a bound refers to {quoted(name)}, which only costs has; send it in known if it was "
                "known before each decision. If it was not, send the problem to /regret/two-stage.",
                "problem",
            )
        choices = (tables.columns if may_be_uncertain else []) + tables.known_columns
        remedy = f"choose from {listed(choices, 8)}" if choices else f"send it in the table {tables.known_field}"
        remedy = f"did you mean {quoted(near)}?" if (near := nearest(name, choices)) else f"{remedy}."
        in_either = may_be_uncertain and tables.columns
        where = "neither costs nor known has" if in_either else f"{tables.known_field} does not have"
        raise InvalidInputError(f"problem refers to the column {quoted(name)}, which {where}; {remedy}", "problem")

    def weights(self, links: list[Link], targets: list[int], count: int) -> sparse.csr_array:
        """What each input adds to each of `count` targets."""
        terms = [
            (target, self.position(name, link.place), link.times * weight)
            for link, target in zip(links, targets, strict=True)
            for name, weight in link.reference.terms
        ]
        rows, columns, values = np.reshape(terms, (-1, 3)).T
        shape = count, len(self._tables.columns) + len(self._tables.known_columns)
        return sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape)


def cost_map(links: list[Link], size: int, tables: Tables, *, own_costs: bool) -> sparse.csr_array:
    """What each uncertain cost, and then each known input, adds to the cost of each of `size` variables."""
    links = [link for link in links if link.place == "cost"]
    weights = _Inputs(tables, own_costs=own_costs).weights(links, [link.variable for link in links], size)
    d = len(tables.columns)
    # The uncertain costs come with the sign applied already.
    uncertain = tables.sign * weights[:, :d] if own_costs else sparse.eye_array(size, d)
    return sparse.hstack([uncertain, weights[:, d:]], format="csr")


class Form:
    def __init__(self, statement: Statement, tables: Tables) -> None:
        self.program, self._caps = statement.program, statement.caps
        self._field = tables.known_field
        self.has_own_variables = statement.own_variables is not None
        #: The user's variables. They come first, and any others only help to state the problem.
        self.variables = statement.own_variables or tables.columns
        d, size = len(tables.columns), self.program.d
        weights = cost_map(statement.links, size, tables, own_costs=self.has_own_variables)
        #: M, a and K.
        self.exposures, self._known_costs = weights[:, :d], weights[:, d:]
        self._fixed_costs = np.zeros(size) if statement.fixed_costs is None else statement.fixed_costs

        inputs, sides = _Inputs(tables, own_costs=False), size + len(self.program.row_upper)

        def moves(*places: Place) -> sparse.csr_array:
            links = [link for link in statement.links if link.place in places]
            targets = [size + link.row if link.place.startswith("row") else link.variable for link in links]
            return inputs.weights(links, targets, sides)[:, d:]

        self._lows, self._highs = moves("lower", "row_lower"), moves("upper", "row_upper")
        self._cap_moves = moves("cap")
        links = [link for link in statement.links if link.place == "entry"]
        entries, targets = np.unique([link.row * size + link.variable for link in links], return_inverse=True)
        self._entry_rows, self._entry_columns = np.divmod(entries.astype(np.intp), size)
        self._entries = inputs.weights(links, targets.tolist(), len(entries))[:, d:]

    @property
    def known_used(self) -> Booleans:
        parts = self._known_costs, self._lows, self._highs, self._cap_moves, self._entries
        return np.asarray(sum(abs(part).sum(axis=0) for part in parts) > 0)

    def certain_costs(self, known: Floats) -> Floats:
        """a + Kk for each row; one row where they are all the same."""
        if not self._known_costs.nnz:
            return self._fixed_costs[None]
        return np.asarray(self._fixed_costs + known @ self._known_costs.T)

    def slopes(self, decisions: Floats, multipliers: Floats) -> Floats:
        """How each row's least objective moves with each known input. `multipliers` are the bounds' and then the
        constraints': positive where the low side binds, and negative where the high one does.
        """
        by_sides = np.maximum(multipliers, 0) @ self._lows + np.minimum(multipliers, 0) @ self._highs
        by_entries = multipliers[:, self.program.d + self._entry_rows] * decisions[:, self._entry_columns]
        return np.asarray(decisions @ self._known_costs + by_sides - by_entries @ self._entries)

    def fixed_program(self) -> Program:
        """The program, where nothing in it changes."""
        changes = self.changes(np.zeros((1, self._lows.shape[1])))
        return self.program if changes is None else changes.of_row(self.program, 0)

    def changes(self, known: Floats, closed: Booleans | None = None) -> Changes | None:
        """How each row's constraints differ. `closed` marks the user's variables that must be zero in a row."""
        program, n = self.program, len(known)
        moving = abs(self._lows).sum(axis=1) + abs(self._highs).sum(axis=1) + abs(self._cap_moves).sum(axis=1) > 0
        caps = np.full(len(moving), np.inf)
        if self._caps is not None:
            caps[: program.d] = self._caps
        moving |= np.isfinite(caps)
        if closed is not None:
            moving[: closed.shape[1]] |= closed.any(axis=0)
        places = np.flatnonzero(moving)
        if not len(places) and not len(self._entry_rows):
            return None
        current_job().limits.require_shape(
            n, len(places) + len(self._entry_rows), "the changing constraints", self._field
        )
        low, high = program.sides
        lows = low[places] + known @ self._lows[places].T
        highs = np.minimum(
            high[places] + known @ self._highs[places].T, caps[places] + known @ self._cap_moves[places].T
        )
        if closed is not None:
            own = places < closed.shape[1]
            highs[:, own] = np.where(closed[:, places[own]], 0, highs[:, own])
        rows, columns, rest = self._entry_rows, self._entry_columns, program.matrix
        constants = np.zeros(0)
        if len(rows):
            constants = rest[rows, columns]
            rest = rest - sparse.csr_array((constants, (rows, columns)), rest.shape)
        return Changes(places, lows, highs, rows, columns, constants + known @ self._entries.T, rest)

    def with_cost_columns(self) -> tuple[Program, Floats, int]:
        """A plain program whose first variables bear the uncertain costs, the costs of all its variables where those
        are zero, and the place of the user's first variable. For a form that takes no known inputs.
        """
        program, d = self.fixed_program(), self.exposures.shape[1]
        if not self.has_own_variables:
            return program, self._fixed_costs, 0
        # Each column gets a variable that equals its exposure, M'z.
        matrix = sparse.block_array([[None, program.matrix], [-sparse.eye_array(d), self.exposures.T]], format="csr")
        free, zeros = np.full(d, np.inf), np.zeros(d)
        exposed = Program(
            matrix,
            np.append(program.row_lower, zeros),
            np.append(program.row_upper, zeros),
            np.append(-free, program.lower),
            np.append(free, program.upper),
            np.append(np.zeros(d, bool), program.integer),
            padded(program.hessian, before=d),
        )
        return exposed, np.append(zeros, self._fixed_costs), d
