"""The core of an SMPS model, as the time and stoch files refer to it."""

from math import nan

from covregret.errors import UnsupportedError
from covregret.problems.kinds.model_file import ModelFile
from covregret.problems.spots import Spot
from covregret.readers.models.draft import FIELD
from covregret.readers.models.smps_lines import Line
from covregret.text import folded, quoted

BOUNDS = {"UP": Spot("upper"), "UI": Spot("upper"), "LO": Spot("lower"), "LI": Spot("lower"), "FX": Spot("fixed")}
#: Files call the right-hand side this, whatever the core calls it.
_USUAL_SET = "rhs"
_DESCRIPTIONS = {
    "cost": "cost of {variable}",
    "side": "right-hand side of {row}",
    "entry": "{variable} in {row}",
    "lower": "lower bound of {variable}",
    "upper": "upper bound of {variable}",
    "fixed": "fixed value of {variable}",
}


class Core:
    def __init__(self, model: ModelFile) -> None:
        if not isinstance(model, ModelFile) or model.mps_names is None:
            raise UnsupportedError("With time and stoch, problem is the SMPS core; send it as an MPS file.", FIELD)
        self.model, self.sets, self.free_rows = model, model.mps_names.sets, set(model.mps_names.free_rows)
        self.variable_names, self.row_names = model.names or [], [name or "" for name in model.right_sides.names]
        self.variables = {name: place for place, name in enumerate(self.variable_names)}
        self.rows = {name: place for place, name in enumerate(self.row_names)}
        names = [*self.variables, *self.rows, *self.free_rows, *self.sets.values()]
        self.spaced_names = {name for name in names if " " in name}

    def has_row(self, name: str) -> bool:
        return name in self.rows or name in self.free_rows

    def variable(self, name: str, line: Line) -> int:
        if name not in self.variables:
            raise line.error(f"names the variable {quoted(name)}, which the core lacks; correct it")
        return self.variables[name]

    def row(self, name: str, line: Line) -> int:
        if name in self.free_rows:
            raise line.error(f"names the N row {quoted(name)}, which constrains nothing; name a constraint")
        if name not in self.rows:
            raise line.error(f"names the row {quoted(name)}, which the core lacks; correct it")
        return self.rows[name]

    def _set_named(self, name: str) -> str | None:
        """RHS or RANGES, if `name` is that section's set."""
        for same in (str, folded):
            for section in ("RANGES", "RHS"):
                if section in self.sets and same(self.sets[section]) == same(name):
                    return section
        may_be_usual = name not in self.variables or "RHS" not in self.sets
        return "RHS" if may_be_usual and folded(name) == _USUAL_SET else None

    def spot(self, column: str, row: str, line: Line) -> Spot:
        section, in_objective = self._set_named(column), row == self.model.objective_name
        if column in self.variables:
            if section:
                raise line.error(
                    f"has {quoted(column)}, which is both a variable and the {section} set; rename the variable"
                )
            if in_objective:
                return Spot("cost", variable=self.variables[column])
            return Spot("entry", self.row(row, line), self.variables[column])
        if section is None:
            own = quoted(self.sets.get("RHS", "RHS"))
            raise line.error(f"has {quoted(column)}, which is neither a variable nor the RHS set {own}; correct it")
        if section == "RANGES":
            raise line.error(
                f"makes a range uncertain, as {quoted(column)} is the RANGES set; write the row as two constraints",
                UnsupportedError,
            )
        if in_objective:
            raise line.error(
                "makes the objective's constant uncertain; make it the cost of a second-stage variable fixed at 1",
                UnsupportedError,
            )
        return Spot("side", self.row(row, line))

    def bound(self, kind: str, variable: str, line: Line) -> Spot:
        return BOUNDS[kind.upper()]._replace(variable=self.variable(variable, line))

    def value(self, spot: Spot) -> float:
        """Not finite where the core has no one number there."""
        program = self.model.stated
        if spot.part == "cost":
            return float(self.model.own_costs[spot.variable])
        if spot.part == "side":
            return float(self.model.right_sides.values[spot.row])
        if spot.part == "entry":
            return float(program.matrix[spot.row, spot.variable])
        lower, upper = float(program.lower[spot.variable]), float(program.upper[spot.variable])
        return {"lower": lower, "upper": upper, "fixed": lower if lower == upper else nan}[spot.part]

    def description(self, spot: Spot) -> str:
        row = self.row_names[spot.row] if self.row_names else ""
        return _DESCRIPTIONS[spot.part].format(variable=self.variable_names[spot.variable], row=row)

    def short_name(self, spot: Spot) -> str:
        if spot.part == "side":
            return self.row_names[spot.row]
        return self.variable_names[spot.variable] if spot.part == "cost" else self.description(spot)
