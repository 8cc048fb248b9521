"""LP files, in CPLEX's format as solvers and modelling libraries write it."""

from dataclasses import dataclass, field
from math import inf, isinf

from covregret.errors import MalformedError
from covregret.readers.models.draft import (
    GAPS,
    SENSES,
    Draft,
    Row,
    Variable,
    as_limit,
    coefficient,
    malformed,
    unsupported,
)
from covregret.readers.models.lp_tokens import Tokens
from covregret.text import quoted

_UNSUPPORTED = {
    **dict.fromkeys(["semi", "semis", "semi-continuous"], "semi-continuous variables"),
    **dict.fromkeys(["general constraints", "gencons"], "general constraints"),
    "sos": "SOS constraints",
    "pwlobj": "piecewise-linear costs",
}
_CONSTRAINTS = ("subject to", "such that", "st", "s.t.", "st.", "lazy constraints", "user cuts")
_BOUNDS = ("bounds", "bound")
_INTEGERS = ("general", "generals", "gen", "integer", "integers")
_BINARIES = ("binary", "binaries", "bin")
_HEADINGS = {*_UNSUPPORTED, *_CONSTRAINTS, *_BOUNDS, *_INTEGERS, *_BINARIES, "end"}
_REVERSED = {"<=": ">=", ">=": "<=", "=": "="}


@dataclass
class _Sum:
    terms: list[tuple[Variable, float]] = field(default_factory=list)
    constant: float = 0.0
    is_empty: bool = True


class _Reader:
    def __init__(self, text: str) -> None:
        self.tokens = Tokens(text)
        self.draft = Draft()
        self.binaries: list[Variable] = []

    def read(self) -> Draft:
        self._objective()
        while (heading := self._take_heading()) != "end":
            while not self._at_section_end():
                self._statement(heading)
        if self.tokens.next.kind:
            raise self._expected("nothing after End")
        for variable in self.binaries:
            variable.lower, variable.upper = max(variable.lower, 0.0), min(variable.upper, 1.0)
        return self.draft

    def _expected(self, wanted: str) -> MalformedError:
        token = self.tokens.next
        if not token.kind:
            return malformed(token.line, "is the last, and no End has come; send the whole file")
        return malformed(token.line, f"has {quoted(token.text)} where an LP file has {wanted}; correct it")

    def _heading(self) -> str | None:
        """The section that starts here, if one does. A variable or a row may have a heading's name."""
        token, after = self.tokens.next, self.tokens.after
        if token.kind != "name" or after.text == ":":
            return None
        word = token.text.lower()
        if not after.starts_line and (words := f"{word} {after.text.lower()}") in _HEADINGS:
            return words
        if word not in _HEADINGS:
            return None
        if token.text not in self.draft.variables or (word == "end" and not after.kind):
            return word
        if not token.indented:
            raise malformed(token.line, f"has {quoted(token.text)}, both a variable and a heading; rename the variable")
        return None

    def _at_section_end(self) -> bool:
        return not self.tokens.next.kind or self._heading() is not None

    def _take_heading(self) -> str:
        if (heading := self._heading()) is None:
            raise self._expected("a sign or a heading such as Subject To")
        for _ in heading.split():
            self.tokens.take()
        if heading == "semi" and self.tokens.skip("-"):
            self.tokens.skip("continuous")
        # Gurobi says how lazy the constraints are, which does not change the model.
        if heading == "lazy constraints" and self.tokens.next.kind == "number" and not self.tokens.next.starts_line:
            self.tokens.take()
        return heading

    def _statement(self, heading: str) -> None:
        if heading in _UNSUPPORTED:
            raise unsupported(self.tokens.next.line, _UNSUPPORTED[heading])
        if heading in _CONSTRAINTS:
            self._constraint()
        elif heading in _BOUNDS:
            self._bound()
        else:
            variable = self._variable()
            variable.integer = True
            if heading in _BINARIES:
                self.binaries.append(variable)

    def _at_label(self) -> bool:
        return self.tokens.after.text == ":" and self.tokens.next.kind in ("name", "number")

    def _label(self) -> str | None:
        if not self._at_label():
            return None
        name = self.tokens.take().text
        self.tokens.take()
        return name

    def _variable(self) -> Variable:
        if self.tokens.next.kind != "name":
            raise self._expected("a variable")
        token = self.tokens.take()
        return self.draft.variable(token.text, token.line)

    def _sign(self) -> float:
        sign = 1.0
        while self.tokens.next.kind == "sign":
            sign *= -1 if self.tokens.take().text == "-" else 1
        return sign

    def _number(self) -> float:
        sign = self._sign()
        if self.tokens.next.kind != "number":
            raise self._expected("a number")
        return sign * float(self.tokens.take().text)

    def _relation(self) -> str:
        if self.tokens.next.kind != "relation":
            raise self._expected("a sign, <=, >= or =")
        return self.tokens.take().text

    def _at_next_part(self) -> bool:
        return self._at_label() or (self.tokens.next.starts_line and self._at_section_end())

    def _sum(self, *, objective: bool = False) -> _Sum:
        total, tokens = _Sum(), self.tokens
        if tokens.next.kind == "relation" or self._at_next_part():
            return total
        while total.is_empty or tokens.next.kind == "sign":
            total.is_empty = False
            line, factor = tokens.next.line, self._sign()
            if tokens.next.kind == "number":
                factor *= float(tokens.take().text)
                times = tokens.skip("*")
                if not times and (tokens.next.kind != "name" or self._at_next_part()):
                    # Only a number that stands alone, as one side of a row, may be infinite.
                    alone = not (objective or total.terms or total.constant) and tokens.next.kind == "relation"
                    total.constant += factor if alone else coefficient(factor, line)
                    continue
            if not tokens.skip("["):
                total.terms.append((self._variable(), coefficient(factor, line)))
            elif objective:
                self._quadratic(factor)
            else:
                raise unsupported(line, "quadratic constraints")
        if tokens.next.text in ("^", "*"):
            raise self._expected("a sign, since quadratic terms stand in square brackets")
        return total

    def _quadratic(self, factor: float) -> None:
        tokens = self.tokens
        products: list[tuple[Variable, Variable, float]] = []
        while not tokens.skip("]"):
            if products and tokens.next.kind != "sign":
                raise self._expected("a sign or ]")
            value = self._sign() * (self._number() if tokens.next.kind == "number" else 1)
            first = second = self._variable()
            if tokens.skip("*"):
                second = self._variable()
            elif not (tokens.skip("^") and tokens.skip("2")):
                raise self._expected("a square or a product, as in x^2 or x * y")
            products.append((first, second, coefficient(factor * value, tokens.next.line)))
        halved = tokens.skip("/")
        if halved and not (tokens.skip("2") or tokens.skip("2.0")):
            raise self._expected("2")
        for first, second, value in products:
            self.draft.quadratic.add(first.place, second.place, value if halved else 2 * value)

    def _objective(self) -> None:
        first = self.tokens.take()
        if first.text.lower() not in SENSES:
            raise malformed(
                first.line,
                f"starts with {quoted(first.text)}, as no whole JSON, MPS, QPS or LP file does; "
                "start with {, NAME, Minimize or Maximize",
            )
        self.draft.sense = SENSES[first.text.lower()]
        word, after = self.tokens.next.text.lower(), self.tokens.after.text
        if word == "multi-objectives" or (word, after, self.tokens.next.line) == ("multi", "-", first.line):
            raise unsupported(first.line, "several objectives")
        self.tokens.skip(":")
        self.draft.objective_name = self._label()
        total = self._sum(objective=True)
        self.draft.constant = total.constant
        for variable, value in total.terms:
            variable.cost += value

    def _constraint(self) -> None:
        line, name = self.tokens.next.line, self._label()
        total, relation = self._sum(), self._relation()
        #: Each limit on the sum, in the order written. The last is the right-hand side.
        limits: list[tuple[str, float]] = []
        if total.terms or total.is_empty:
            limits.append((relation, as_limit(self._number())))
        else:
            limits.append((_REVERSED[relation], as_limit(total.constant)))
            if (total := self._sum()).is_empty:
                raise self._expected("a term")
            if self.tokens.next.kind == "relation":
                if self._relation() != relation or relation == "=":
                    raise malformed(line, "has two relations that make no range; write low <= terms <= high")
                limits.append((relation, as_limit(self._number())))
        if self.tokens.next.kind == "arrow":
            raise unsupported(line, "indicator constraints")
        if not (self.tokens.next.starts_line or self._at_label() or self._at_section_end()):
            raise self._expected("a new line, since one number ends a constraint and its variables stand on the left")
        row = self.draft.add_row(_row(name, line, limits, coefficient(total.constant, line)))
        for variable, value in total.terms:
            self.draft.entries.add(row, variable.place, value)

    def _bound(self) -> None:
        """A later bound replaces an earlier one, as the format has it."""
        line, limits = self.tokens.next.line, []
        if self.tokens.next.kind != "name":
            value = self._number()
            limits.append((_REVERSED[self._relation()], value))
        variable = self._variable()
        if not limits and self.tokens.skip("free"):
            limits = [(">=", -inf), ("<=", inf)]
        elif not limits or self.tokens.next.kind == "relation":
            limits.append((self._relation(), self._number()))
        if len(limits) == 2 and {relation for relation, _ in limits} != {"<=", ">="}:
            raise malformed(line, "has two relations that make no range; write low <= variable <= high")
        variable.line = line
        for relation, value in limits:
            if relation != "<=":
                variable.lower = as_limit(value)
            if relation != ">=":
                variable.upper = as_limit(value)


def _row(name: str | None, line: int, limits: list[tuple[str, float]], constant: float) -> Row:
    """The row that holds its terms, plus `constant`, within `limits`."""
    relation, right_side = limits[-1]
    if len(limits) == 2 and isinf(right_side):
        relation, right_side = limits[0]
    below, above = GAPS[relation]
    row = Row(name, line, below - constant, above - constant, right_side)
    if len(limits) == 2:
        low, high = (dict(limits)[side] - constant for side in (">=", "<="))
        row.stated_sides = low, high
        if not isinf(right_side):
            row.below, row.above = low - right_side, high - right_side
    return row


def read_lp(text: str) -> Draft:
    return _Reader(text).read()
