"""A problem that came as an MPS, QPS or LP file. The variables that the costs do not name keep the file's cost."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from pydantic import InstanceOf
from scipy import sparse

from covregret.core.arrays import Floats, Integers
from covregret.errors import InvalidInputError
from covregret.problems.distributions import Law
from covregret.problems.kinds.base import Covariance, Kind, Sense
from covregret.problems.program import Program


@dataclass(frozen=True, eq=False)
class RightSides:
    """Each constraint's right-hand side as the file writes it, in the order of the program's rows.

    With the right-hand side b, a row runs from b + below to b + above. So a range moves with b, a constant on the
    left stays, and an open side stays infinite.
    """

    #: An LP file may leave a row with no name, or give two rows the same.
    names: list[str | None]
    values: Floats
    below: Floats
    above: Floats


class ModelFile(Kind):
    kind: Literal["model_file"] = "model_file"
    stated: Any
    right_sides: InstanceOf[RightSides]
    objective_name: str | None
    own_costs: Any
    own_sense: Sense
    own_constant: float

    def program(self, d: int, covariance: Covariance) -> Program:
        assert isinstance(self.stated, Program)
        return self.stated

    def objective(self, sense: Sense | None) -> tuple[Sense, float]:
        if sense not in (None, self.own_sense) and self.stated.hessian is not None:
            raise InvalidInputError(
                f"The model file's quadratic objective has sense {self.own_sense}; leave sense out.", "sense"
            )
        return sense or self.own_sense, self.own_constant

    def widened(self, values: Floats, places: Integers) -> Floats:
        """Rows of costs for every variable, from those of the variables at `places`."""
        full = np.tile(self.own_costs, (len(values), 1))
        full[:, places] = values
        return full

    def widened_law(self, law: Law, places: Integers) -> Law:
        entries, d = sparse.coo_array(law.covariance), len(self.own_costs)
        return replace(
            law,
            mean=self.widened(law.mean[None], places)[0],
            covariance=sparse.csr_array((entries.data, (places[entries.row], places[entries.col])), shape=(d, d)),
            transform=lambda points: self.widened(law.transform(points), places),
        )
