"""MPS and QPS files, free or fixed."""

import re
from collections.abc import Callable
from math import inf, isfinite

from covregret.errors import MalformedError
from covregret.problems.kinds.model_file import MpsNames
from covregret.readers.models.draft import (
    FIELD,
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
from covregret.readers.models.mps_lines import fixed_fields, name_is_blank, number, numbered_lines
from covregret.text import quoted

_RELATIONS = {"L": "<=", "G": ">=", "E": "="}
_UNSUPPORTED = {
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "quadratic constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear costs",
}
#: The sides that each type of bound sets. None stands for the line's value.
_BOUNDS: dict[str, dict[str, float | None]] = {
    "LO": {"lower": None},
    "LI": {"lower": None},
    "UP": {"upper": None},
    "UI": {"upper": None},
    "FX": {"lower": None, "upper": None},
    "MI": {"lower": -inf},
    "PL": {"upper": inf},
    "FR": {"lower": -inf, "upper": inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}
_INTEGER_BOUNDS = ("LI", "UI", "BV")
#: PuLP states the sense in a comment, and nowhere else.
_PULP_MAXIMISES = re.compile(r"^\*SENSE: *Max", re.MULTILINE | re.IGNORECASE)
#: Gurobi follows each of several objectives with a priority, a weight and two tolerances.
_FIELDS_OF_A_RANKED_OBJECTIVE = 6


class _Reader:
    def __init__(self, *, fixed: bool) -> None:
        self.fixed = fixed
        self.draft = Draft()
        self.line, self.text, self.section = 0, "", ""
        #: Each row's place among the constraints; None for an N row.
        self.rows: dict[str, int | None] = {}
        self.free_rows: list[str] = []
        self.column: Variable | None = None
        self.rows_of_column: set[str] = set()
        self.in_integers = False
        #: The variables between integer markers that have no bound so far.
        self.binary: set[str] = set()
        self.set_names: dict[str, str] = {}
        self.stated: dict[tuple[str, ...], float] = {}
        self.readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            **dict.fromkeys(["ROWS", "LAZYCONS", "USERCUTS"], self._row),
            "COLUMNS": self._column,
            "RHS": self._right_side,
            "RANGES": self._range,
            "BOUNDS": self._bound,
            **dict.fromkeys(["QUADOBJ", "QSECTION", "QMATRIX"], self._quadratic),
        }
        self.sections = {"NAME", "ENDATA", *self.readers, *_UNSUPPORTED}

    def read(self, text: str) -> Draft:
        if _PULP_MAXIMISES.search(text):
            self.draft.sense = "max"
        for self.line, self.text in numbered_lines(text):
            words = self.text.split()
            if self._is_header(words):
                self._open(words[0].upper(), self.text.strip()[len(words[0]) :].strip())
            elif self.section in _UNSUPPORTED:
                raise unsupported(self.line, _UNSUPPORTED[self.section])
            elif self.section in self.readers:
                if fields := self._fields(words):
                    self.readers[self.section](fields)
            elif self.section != "ENDATA":
                raise self._error(f"has {quoted(words[0])} where an MPS section should start; correct or remove it")
        if self.section != "ENDATA":
            raise self._error("is the last, and no ENDATA has come; send the whole file")
        for name in self.binary:
            self.draft.variables[name].upper = 1.0
        self.draft.mps_names = MpsNames(self.set_names, self.free_rows)
        return self.draft

    def _error(self, cause: str) -> MalformedError:
        return malformed(self.line, cause)

    def _is_header(self, words: list[str]) -> bool:
        word = words[0].upper()
        if word not in self.sections:
            return False
        if len(words) == 1 or not self.rows:
            return True
        # A header may have a name after it, and a line of data may start with a name such as RHS.
        return not self.text[0].isspace() and (len(words) == 2 or word == "CSECTION")

    def _open(self, section: str, argument: str) -> None:
        if self.section == "ENDATA":
            raise self._error(f"starts {section} after ENDATA; send one model, with ENDATA last")
        if section == "OBJNAME" and self.draft.variables:
            raise self._error("has OBJNAME after COLUMNS; move it before ROWS")
        self.section = section
        if section == "COLUMNS":
            self._choose_objective()
        elif section == "QSECTION" and argument not in ("", self.draft.objective_name):
            self.section = "QCMATRIX"
        elif section in ("OBJSENSE", "OBJNAME") and argument:
            self.readers[section]([argument])

    def _fields(self, words: list[str]) -> list[str]:
        if self.section in ("OBJSENSE", "OBJNAME"):
            return [self.text.strip()]
        if self.fixed and "'MARKER'" not in words:
            return fixed_fields(self.text, self.line)
        if "$" in self.text:
            for place, word in enumerate(words):
                is_name = word in self.rows or word in self.draft.variables or (place < 2 <= len(words) and word != "$")
                if word.startswith("$") and not is_name:
                    return words[:place]
        return words

    def _state_once(self, what: str, value: float, *names: str) -> None:
        """Solvers disagree on which of two values holds. A limit may still follow the lack of one."""
        earlier = self.stated.get((what, *names), value)
        if earlier != value and isfinite(earlier):
            whose = " and ".join(map(quoted, names))
            raise self._error(f"gives {whose} a second {what}, {value:.15g} after {earlier:.15g}; keep one")
        self.stated[(what, *names)] = value

    def _require_one_set(self, name: str) -> None:
        if name != (first := self.set_names.setdefault(self.section, name)):
            raise self._error(
                f"starts a second {self.section} set, {quoted(name)} after {quoted(first)}; "
                "remove one, or give both one name"
            )

    def _variable(self, name: str) -> Variable:
        if name not in self.draft.variables:
            raise self._error(f"names the variable {quoted(name)}, which COLUMNS lacks; correct it, or add it there")
        return self.draft.variables[name]

    def _pairs(self, fields: list[str]) -> list[tuple[str, float]]:
        if not fields or len(fields) % 2:
            raise self._error(f"is not a line of {self.section}; write a name, and then each row with its value")
        for name in fields[::2]:
            if name not in self.rows:
                raise self._error(f"names the row {quoted(name)}, which ROWS lacks; correct it, or add it there")
        return [(name, number(value, self.line)) for name, value in zip(fields[::2], fields[1::2], strict=True)]

    def _pairs_of_set(self, fields: list[str]) -> list[tuple[str, float]]:
        named = len(fields) % 2
        pairs = self._pairs(fields[named:])
        if named:
            self._require_one_set(fields[0])
        return pairs

    def _sense(self, fields: list[str]) -> None:
        if fields[0].lower() not in SENSES:
            raise self._error(f"has the sense {quoted(fields[0])}; write MIN or MAX")
        self.draft.sense = SENSES[fields[0].lower()]

    def _objective_name(self, fields: list[str]) -> None:
        self.draft.objective_name = fields[0]

    def _choose_objective(self) -> None:
        if (name := self.draft.objective_name) is None:
            self.draft.objective_name = next(iter(self.free_rows), None)
        elif self.rows.get(name, 0) is not None:
            raise self._error(f"ends ROWS, which has no N row {quoted(name)}; correct OBJNAME")

    def _row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind == "N" and len(fields) == _FIELDS_OF_A_RANKED_OBJECTIVE:
            raise unsupported(self.line, "several objectives")
        # Gurobi says how lazy a constraint is, which does not change the model.
        if len(fields) != 2 + (self.section == "LAZYCONS" and len(fields) == 3) or kind not in ("N", *_RELATIONS):
            raise self._error("is not a row; write N, L, G or E, and then a name")
        if (name := fields[1]) in self.rows:
            raise self._error(f"declares the row {quoted(name)} again; give each row its own name")
        if kind == "N":
            self.rows[name] = None
            self.free_rows.append(name)
        else:
            self.rows[name] = self.draft.add_row(Row(name, self.line, *GAPS[_RELATIONS[kind]]))

    def _marker(self, fields: list[str]) -> None:
        if fields[-1] in ("'SOSORG'", "'SOSEND'"):
            raise unsupported(self.line, "SOS constraints")
        if fields[-1] not in ("'INTORG'", "'INTEND'"):
            raise self._error(f"has the marker {quoted(fields[-1])}; write 'INTORG' or 'INTEND'")
        self.in_integers = fields[-1] == "'INTORG'"

    def _start_column(self, name: str) -> Variable:
        if name in self.draft.variables:
            raise self._error(f"returns to the variable {quoted(name)}; keep its lines together, or rename it")
        column = self.draft.variable(name, self.line)
        self.rows_of_column = set()
        if self.in_integers:
            column.integer = True
            self.binary.add(name)
        return column

    def _column(self, fields: list[str]) -> None:
        if "'MARKER'" in fields:
            self._marker(fields)
            return
        if self.column and len(fields) % 2 == 0 and name_is_blank(self.text):
            fields = [self.column.name, *fields]
        pairs = self._pairs(fields[1:])
        if self.column is None or self.column.name != fields[0]:
            self.column = self._start_column(fields[0])
        for name, value in pairs:
            if name in self.rows_of_column:
                raise self._error(f"gives {quoted(fields[0])} a second entry in the row {quoted(name)}; keep one")
            self.rows_of_column.add(name)
            if (row := self.rows[name]) is not None:
                self.draft.entries.add(row, self.column.place, coefficient(value, self.line))
            elif name == self.draft.objective_name:
                self.column.cost = coefficient(value, self.line)

    def _right_side(self, fields: list[str]) -> None:
        for name, value in self._pairs_of_set(fields):
            self._state_once("right-hand side", value, name)
            if (place := self.rows[name]) is not None:
                row = self.draft.rows[place]
                row.right_side, row.line = as_limit(value), self.line
            elif name == self.draft.objective_name:
                self.draft.constant = 0.0 - coefficient(value, self.line)

    def _range(self, fields: list[str]) -> None:
        for name, value in self._pairs_of_set(fields):
            if (place := self.rows[name]) is None:
                raise self._error(f"gives a range to the N row {quoted(name)}; remove it, or make the row L, G or E")
            if ("range", name) in self.stated:
                raise self._error(f"gives {quoted(name)} a second range; keep one")
            self.stated["range", name] = value
            row = self.draft.rows[place]
            # An L row reaches down, a G row up, and an E row the way of the range's sign.
            if row.below == -inf or (row.above == 0 and value < 0):
                row.below = -abs(as_limit(value))
            else:
                row.above = abs(as_limit(value))

    def _bound(self, fields: list[str]) -> None:
        kind, *rest = fields
        if (kind := kind.upper()) in ("SC", "SI"):
            raise unsupported(self.line, "semi-continuous variables")
        if kind not in _BOUNDS or not 1 <= len(rest) <= 3:
            raise self._error(f"is not a bound; write one of {', '.join(_BOUNDS)}, a set, a variable and a value")
        # The set's name may be left out, and a type that needs no value may still have one.
        known = self.draft.variables
        has_value = len(rest) == 3 or (len(rest) == 2 and rest[0] in known and rest[1] not in known)
        value = as_limit(number(rest.pop(), self.line)) if has_value or None in _BOUNDS[kind].values() else 0.0
        variable = self._variable(rest.pop() if rest else "")
        if rest:
            self._require_one_set(rest[0])
        for side, own in _BOUNDS[kind].items():
            limit = value if own is None else own
            self._state_once(f"{side} bound", limit, variable.name)
            setattr(variable, side, limit)
        variable.line = self.line
        variable.integer |= kind in _INTEGER_BOUNDS
        self.binary.discard(variable.name)

    def _quadratic(self, fields: list[str]) -> None:
        if len(fields) not in (3, 5):
            raise self._error(f"is not a line of {self.section}; write two variables and a value")
        first = self._variable(fields[0])
        for name, text in zip(fields[1::2], fields[2::2], strict=True):
            second, value = self._variable(name), coefficient(number(text, self.line), self.line)
            # QMATRIX lists the whole matrix. Elsewhere an entry stands for its mirror too, which Pyomo lists as well.
            mirrored = self.section != "QMATRIX" and first is not second
            names = sorted([first.name, name]) if mirrored else [first.name, name]
            if ("quadratic entry", *names) not in self.stated:
                self.draft.quadratic.add(first.place, second.place, 2 * value if mirrored else value)
            self._state_once("quadratic entry", value, *names)


def read_mps(text: str) -> Draft:
    """As free MPS, or else as fixed. If both fail, the error is that of the reading which got further."""
    failures = []
    for fixed in (False, True):
        reader = _Reader(fixed=fixed)
        try:
            return reader.read(text)
        except MalformedError as error:
            failures.append((reader.line, error.detail))
    raise MalformedError(max(failures, key=lambda failure: failure[0])[1], FIELD)
