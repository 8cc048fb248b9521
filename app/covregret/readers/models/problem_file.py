"""A problem in a file: JSON, or MPS, QPS or LP through HiGHS's own reader."""

import re
import tempfile
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from covregret.core.arrays import Integers
from covregret.errors import MalformedError, ShapeMismatchError, UnsupportedError
from covregret.job import current_job
from covregret.problems.kinds.base import convex
from covregret.problems.kinds.model_file import ModelFile
from covregret.problems.program import Program
from covregret.readers.formats.file import File, as_utf8, unzipped
from covregret.readers.formats.json_body import parse_json
from covregret.readers.table import positions_of
from covregret.solvers.engines.linear.highs import quiet_highs
from covregret.text import listed

FIELD = "problem"
_MPS = re.compile(rb"^\s*ROWS\s*$", re.MULTILINE)
_END = re.compile(rb"^\s*(ENDATA|end)\b", re.MULTILINE | re.IGNORECASE)


def _load(content: bytes) -> Any:
    highs = quiet_highs()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.mps" if _MPS.search(content) else "model.lp")
        path.write_bytes(content + b"\n")
        # HiGHS takes a file that was cut short for a whole model with fewer constraints.
        failed = not _END.search(content) or highs.readModel(str(path)) == highspy.HighsStatus.kError
    model = highs.getModel()
    if failed or not model.lp_.num_col_ or len(model.lp_.col_names_) != model.lp_.num_col_:
        raise MalformedError(
            "problem is not a whole JSON, MPS, QPS or LP file with distinct names; write it again.", FIELD
        )
    return model


def _model_file(model: Any) -> ModelFile:
    lp, d = model.lp_, model.lp_.num_col_
    current_job().limits.require_shape(1, d, FIELD, FIELD)
    kinds = highspy.HighsVarType
    if any(kind not in (kinds.kContinuous, kinds.kInteger) for kind in lp.integrality_):
        raise UnsupportedError("problem has semi-continuous variables; model them with binary ones.", FIELD)
    integer = np.array([kind == kinds.kInteger for kind in lp.integrality_] or [False] * d)
    maximise = lp.sense_ == highspy.ObjSense.kMaximize
    entries, triangle, hessian = lp.a_matrix_, model.hessian_, None
    matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, d), dtype=float)
    if triangle.dim_:
        half = sparse.csc_array((triangle.value_, triangle.index_, triangle.start_), shape=(d, d))
        whole = sparse.csr_array(half + half.T - sparse.diags_array(half.diagonal()))
        hessian = convex(-whole if maximise else whole, integer=bool(integer.any()))
    row_lower, row_upper, lower, upper = (
        np.array(side, dtype=float) for side in (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_)
    )
    return ModelFile(
        names=list(lp.col_names_),
        stated=Program(sparse.csr_array(matrix), row_lower, row_upper, lower, upper, integer, hessian),
        own_costs=np.array(lp.col_cost_),
        own_sense="max" if maximise else "min",
        own_constant=lp.offset_,
    )


def read_json_file(file: File, field: str) -> Any:
    return parse_json(as_utf8(unzipped(file.content, field), field, None, [])[0], field)


def read_problem(file: File) -> Any:
    content, _ = as_utf8(unzipped(file.content, FIELD), FIELD, None, [])
    if content.lstrip().startswith(b"{"):
        return parse_json(content, FIELD)
    return _model_file(_load(content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")))


def variable_places(model: ModelFile, columns: list[str] | None, d: int, field: str) -> Integers:
    """Where each of a cost table's columns stands among the model's variables."""
    names = model.names or []
    if columns is None:
        if d != len(names):
            raise ShapeMismatchError(
                f"{field} has {d:,} unnamed columns for the model's {len(names):,} variables; "
                f"name them, as in {listed(names, 3)}.",
                field,
            )
        return np.arange(d)
    places = positions_of(columns, names)
    unknown = [name for name, place in zip(columns, places, strict=True) if place is None]
    if unknown or len(set(places)) < d:
        raise ShapeMismatchError(
            f"{field} has {listed(unknown or columns)}, which the model lacks as variables; "
            f"name them as in {listed(names, 3)}.",
            field,
        )
    return np.array(places)
