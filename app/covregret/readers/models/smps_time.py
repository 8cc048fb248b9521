"""An SMPS time file: which variables and constraints belong to the first stage."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from covregret.errors import InvalidInputError, UnsupportedError
from covregret.problems.spots import Spot
from covregret.readers.formats.file import File
from covregret.readers.models.smps_core import Core
from covregret.readers.models.smps_lines import Line, lines_of
from covregret.text import folded, listed, quoted

FIELD = "time"
#: What may follow PERIODS. The lines themselves show which form the file has.
_FORMS = ("LP", "IP", "MIP", "MILP", "IMPLICIT", "EXPLICIT")
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Stages:
    periods: list[str]
    first_variables: Mask
    first_rows: Mask

    def holds_first(self, spot: Spot) -> bool:
        if spot.part in ("side", "entry"):
            return bool(self.first_rows[spot.row])
        return bool(self.first_variables[spot.variable])


def is_first(period: str, periods: list[str], line: Line) -> bool:
    for same in (str, folded):
        if same(period) in (names := [same(name) for name in periods]):
            return names.index(same(period)) == 0
    raise line.error(f"names the period {quoted(period)}, but the stages are {listed(periods)}; use one of those")


def _implicit(core: Core, first: Line, second: Line) -> tuple[Mask, Mask]:
    """Each line gives the variable and the row at which its stage starts."""
    if core.variable(first.words[0], first) or (
        first.words[1] not in core.free_rows and core.row(first.words[1], first)
    ):
        raise first.error("leaves the start of the core in no stage; name the core's first variable and first row")
    variable, row = core.variable(second.words[0], second), core.row(second.words[1], second)
    return np.arange(len(core.variables)) < variable, np.arange(len(core.rows)) < row


def _explicit(core: Core, section: str, lines: list[Line], periods: list[str]) -> Mask:
    names, find = (core.row_names, core.row) if section == "ROWS" else (core.variable_names, core.variable)
    firsts: dict[int, bool] = {}
    for line in lines:
        if len(line.words) != 2:
            raise line.error(f"is not a line of {section}; write a name and its period")
        name, first = line.words[0], is_first(line.words[1], periods, line)
        if section == "ROWS" and name in core.free_rows:
            continue
        if firsts.setdefault(find(name, line), first) != first:
            raise line.error(f"puts {quoted(name)} in a second stage; keep one")
    if missing := [name for place, name in enumerate(names) if place not in firsts]:
        raise InvalidInputError(f"time gives no stage to {listed(missing)}; list them under {section}.", FIELD)
    return np.array([firsts[place] for place in range(len(names))], dtype=bool)


def _require_staircase(core: Core, stages: Stages) -> None:
    if stages.first_variables.all() or not stages.first_variables.any():
        raise InvalidInputError("time leaves a stage with no variables; give each stage at least one.", FIELD)
    entries = sparse.coo_array(core.model.stated.matrix)
    for at in np.flatnonzero(stages.first_rows[entries.row] & ~stages.first_variables[entries.col])[:1]:
        raise InvalidInputError(
            f"time puts the constraint {quoted(core.row_names[entries.row[at]])} in the first stage, and its variable "
            f"{quoted(core.variable_names[entries.col[at]])} in the second; move one of them.",
            FIELD,
        )


def read_time(core: Core, file: File) -> Stages:
    sections: dict[str, list[Line]] = {"PERIODS": [], "ROWS": [], "COLUMNS": []}
    section = "PERIODS"
    for line in lines_of(file, FIELD, sections, core.spaced_names):
        if line.is_header:
            section, *rest = line.words
            if unknown := [word for word in rest if word not in _FORMS and not word.isdigit()]:
                raise line.error(f"has {quoted(unknown[0])} after {section}; write IMPLICIT, EXPLICIT or nothing")
        else:
            sections[section].append(line)
    starts, explicit = sections["PERIODS"], bool(sections["ROWS"] or sections["COLUMNS"])
    for line in starts:
        if len(line.words) != (1 if explicit else 3):
            form = "its name alone" if explicit else "its first variable, its first row and its name"
            raise line.error(f"is not a period; write {form}")
    if len(starts) > 2:
        raise starts[2].error(
            "starts a third stage, and covregret solves two; merge the later stages into one", UnsupportedError
        )
    periods = [line.words[-1] for line in starts]
    if len(set(periods)) < 2:
        raise InvalidInputError("time names fewer than two stages; list both under PERIODS, each by its name.", FIELD)
    if explicit:
        variables, rows = (_explicit(core, name, sections[name], periods) for name in ("COLUMNS", "ROWS"))
    else:
        variables, rows = _implicit(core, *starts)
    stages = Stages(periods, variables, rows)
    _require_staircase(core, stages)
    return stages
