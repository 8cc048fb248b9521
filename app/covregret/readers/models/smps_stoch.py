"""An SMPS stoch file: which of the core's numbers are uncertain, and how."""

from math import isfinite

import numpy as np

from covregret.errors import InvalidInputError, UnsupportedError
from covregret.job import current_job
from covregret.problems.independent import Block, NormalBlock, UniformBlock
from covregret.problems.spots import Spot
from covregret.readers.formats.file import File
from covregret.readers.models.smps_blocks import Group, Outcome
from covregret.readers.models.smps_core import BOUNDS, Core
from covregret.readers.models.smps_lines import Line, lines_of
from covregret.readers.models.smps_time import Stages, is_first
from covregret.text import quoted

FIELD = "stoch"
_DISTRIBUTIONS = {"INDEP": ("DISCRETE", "NORMAL", "UNIFORM"), "BLOCKS": ("DISCRETE",), "SCENARIOS": ("DISCRETE",)}
_MODES = ("REPLACE", "ADD", "MULTIPLY")
_UNSUPPORTED = {
    "CHANCE": "chance constraints; price a shortfall with a second-stage variable",
    "ICC": "integrated chance constraints; price a shortfall with a second-stage variable",
    "SIMPLE": "simple recourse; write its variables in the core",
    "ROBUST": "quadratic penalties; price a shortfall with a second-stage variable",
    "PLINQUAD": "piecewise penalties; write their variables in the core",
    "NODES": "a tree of nodes; list the outcomes under SCENARIOS",
    "DISTRIB": "named distributions; list the outcomes under BLOCKS",
}
_ROOT = "ROOT"


class _Reader:
    def __init__(self, core: Core, stages: Stages) -> None:
        self.core, self.stages, self.limits = core, stages, current_job().limits
        self.section = self.distribution = self.mode = ""
        #: The line that first gives each number, in the order of the columns.
        self.spots: dict[Spot, Line] = {}
        self.groups: list[Group] = []
        self.continuous: list[Block] = []
        #: This section's groups, by their number or their name.
        self.open: dict[Spot | str, Group] = {}
        #: The group whose last outcome is being read.
        self.current: Group | None = None
        self.scenarios: dict[str, int] = {}
        self.cells = 0

    def read(self, line: Line) -> None:
        if line.is_header:
            self._open(line)
        elif self.section == "INDEP":
            self._independent(line)
        elif self.section == "BLOCKS" and self._has_code(line, "BL"):
            self._realisation(line)
        elif self.section == "SCENARIOS" and self._has_code(line, "SC"):
            self._scenario(line)
        else:
            self._changes(line)

    def _open(self, line: Line) -> None:
        self.section, *rest = line.words
        if self.section in _UNSUPPORTED:
            raise line.error(
                f"starts a section that covregret cannot solve: {_UNSUPPORTED[self.section]}", UnsupportedError
            )
        self.distribution = rest.pop(0) if rest and rest[0] not in _MODES else "DISCRETE"
        if self.distribution not in (known := _DISTRIBUTIONS[self.section]):
            raise line.error(
                f"has the distribution {quoted(self.distribution)}; under {self.section}, use {' or '.join(known)}",
                UnsupportedError,
            )
        self.mode = " ".join(rest) or "REPLACE"
        if self.mode not in _MODES:
            raise line.error(f"ends in {quoted(self.mode)}; write {' or '.join(_MODES)}")
        self.open, self.current, self.scenarios = {}, None, {}

    def _has_code(self, line: Line, *codes: str) -> bool:
        """A variable, too, may be called BL or UP."""
        first, *rest = line.words
        is_entry = first in self.core.variables and bool(rest) and self.core.has_row(rest[0])
        return first.upper() in codes and not is_entry

    def _require_second(self, period: str, line: Line) -> None:
        if is_first(period, self.stages.periods, line):
            raise line.error(
                f"has an outcome that is known in the first stage; put it in {quoted(self.stages.periods[1])}",
                UnsupportedError,
            )

    def _shift_and_scale(self, spot: Spot, line: Line) -> tuple[float, float]:
        """What turns the file's number into the final one."""
        if self.mode == "REPLACE":
            return 0.0, 1.0
        if not isfinite(own := self.core.value(spot)):
            name = quoted(self.core.description(spot))
            raise line.error(f"changes {name}, for which the core has no finite number; state one, or use REPLACE")
        return (own, 1.0) if self.mode == "ADD" else (0.0, own)

    def _new_column(self, spot: Spot, line: Line) -> int:
        overlapping = {"fixed": ("lower", "upper"), "lower": ("fixed",), "upper": ("fixed",)}.get(spot.part, ())
        for other in (spot, *(spot._replace(part=part) for part in overlapping)):  # type: ignore[arg-type]
            if other in self.spots:
                raise line.error(
                    f"gives {quoted(self.core.description(spot))}, which line {self.spots[other].place} already "
                    "makes uncertain; give each number one distribution"
                )
        self.spots[spot] = line
        self.limits.require_shape(1, len(self.spots), FIELD, FIELD)
        return len(self.spots) - 1

    def _count(self, cells: int) -> None:
        self.cells += cells
        self.limits.require("cells", self.cells, "The number of cells in the outcomes of stoch", FIELD)

    def _start_outcome(self, key: Spot | str, title: str, probability: str, parent: int | None, line: Line) -> None:
        if not 0 <= (chance := line.number(probability)) <= 1:
            raise line.error(f"has the probability {chance:.15g}; use a number from 0 to 1", InvalidInputError)
        if key not in self.open:
            self.open[key] = Group(title, line)
            self.groups.append(self.open[key])
        self.current = self.open[key]
        self.current.outcomes.append(Outcome(chance, parent, {}))
        # The probability is a cell too.
        self._count(len(self.current.columns) + 1)

    def _set(self, spot: Spot, text: str, line: Line) -> None:
        if (group := self.current) is None:
            raise line.error(
                f"belongs to no outcome; put a {'BL' if self.section == 'BLOCKS' else 'SC'} line before it"
            )
        if spot not in group.columns:
            group.columns[spot] = self._new_column(spot, line)
            self._count(len(group.outcomes))
        if spot in (changes := group.outcomes[-1].changes):
            raise line.error(f"gives {quoted(self.core.description(spot))} twice in one outcome; keep one")
        shift, scale = self._shift_and_scale(spot, line)
        changes[spot] = shift + scale * line.number(text)

    def _independent(self, line: Line) -> None:
        words, is_bound = line.words, self._has_code(line, *BOUNDS)
        numbers = words[3 if is_bound else 2 :]
        if len(numbers) not in (2, 3):
            raise line.error(
                "is not a line of INDEP; write a column and a row (or UP, LO or FX, a set and a variable), "
                "a number, the period and a second number"
            )
        spot = self.core.bound(words[0], words[2], line) if is_bound else self.core.spot(words[0], words[1], line)
        if len(numbers) == 3:
            self._require_second(numbers[1], line)
        if self.distribution == "DISCRETE":
            self._start_outcome(spot, quoted(self.core.description(spot)), numbers[-1], None, line)
            self._set(spot, numbers[0], line)
        else:
            self.continuous.append(self._continuous(spot, line.number(numbers[0]), line.number(numbers[-1]), line))

    def _continuous(self, spot: Spot, first: float, second: float, line: Line) -> Block:
        column, (shift, scale) = self._new_column(spot, line), self._shift_and_scale(spot, line)
        if self.distribution == "NORMAL":
            if second < 0:
                raise line.error(f"has the variance {second:.15g}; use zero or more", InvalidInputError)
            return NormalBlock(column, shift + scale * first, scale**2 * second)
        if first > second:
            raise line.error(f"has a range from {first:.15g} down to {second:.15g}; swap them", InvalidInputError)
        return UniformBlock(column, *sorted([shift + scale * first, shift + scale * second]))

    def _realisation(self, line: Line) -> None:
        if len(line.words) not in (3, 4):
            raise line.error("does not start an outcome; write BL, the block, the period and the probability")
        _, name, *period, probability = line.words
        if period:
            self._require_second(period[0], line)
        self._start_outcome(name, f"the block {quoted(name)}", probability, 0 if name in self.open else None, line)

    def _scenario(self, line: Line) -> None:
        if len(line.words) not in (4, 5):
            raise line.error(
                "does not start a scenario; write SC, its name, its parent, the probability and the period"
            )
        _, name, parent_name, probability, *period = line.words
        if name in self.scenarios:
            raise line.error(f"starts the scenario {quoted(name)} again; give each its own name")
        parent = self.scenarios.get(parent_name)
        if parent is None and parent_name.strip("'\"").upper() != _ROOT:
            raise line.error(f"has the parent {quoted(parent_name)}; name an earlier scenario, or {_ROOT}")
        # A scenario that starts at the root may say that it starts in the first stage, which all of them share.
        if period and is_first(period[0], self.stages.periods, line) and parent is not None:
            self._require_second(period[0], line)
        self.scenarios[name] = len(self.scenarios)
        self._start_outcome("", "the list of scenarios", probability, parent, line)

    def _changes(self, line: Line) -> None:
        first, *rest = line.words
        if len(rest) == 3 and first.upper() in BOUNDS:
            self._set(self.core.bound(first, rest[1], line), rest[2], line)
        elif len(rest) in (2, 4):
            for row, text in zip(rest[::2], rest[1::2], strict=True):
                self._set(self.core.spot(first, row, line), text, line)
        else:
            raise line.error(
                f"is not a line of {self.section}; write a column, a row and a value, "
                "or UP, LO or FX, a set, a variable and a value"
            )

    def finished(self) -> tuple[list[Spot], list[Block]]:
        if not self.spots:
            raise InvalidInputError("stoch makes no number uncertain; add INDEP, BLOCKS or SCENARIOS lines.", FIELD)
        blocks = [*(group.finished(self.core) for group in self.groups), *self.continuous]
        blocks = sorted((block for block in blocks if len(block.columns)), key=lambda block: block.columns[0])
        varies = np.zeros(len(self.spots), dtype=bool)
        for block in blocks:
            varies[block.columns] = block.moments()[1] > 0
        for (spot, line), uncertain in zip(self.spots.items(), varies, strict=True):
            if uncertain and self.stages.holds_first(spot):
                raise line.error(
                    f"makes {quoted(self.core.description(spot))} uncertain, but it belongs to the first stage; "
                    "move it to a variable or a constraint of the second",
                    UnsupportedError,
                )
        return list(self.spots), blocks


def read_stoch(core: Core, stages: Stages, file: File) -> tuple[list[Spot], list[Block]]:
    """The uncertain numbers, and the blocks whose columns they are."""
    reader = _Reader(core, stages)
    for line in lines_of(file, FIELD, {*_DISTRIBUTIONS, *_UNSUPPORTED}, core.spaced_names):
        reader.read(line)
    return reader.finished()
