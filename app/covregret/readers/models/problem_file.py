"""A problem in a file: JSON, MPS, QPS or LP. The content says which."""

import re
from typing import Any

import numpy as np

from covregret.core.arrays import Integers
from covregret.errors import ShapeMismatchError
from covregret.problems.kinds.model_file import ModelFile
from covregret.readers.formats.file import File, as_utf8, unzipped
from covregret.readers.formats.json_body import parse_json
from covregret.readers.models.draft import FIELD
from covregret.readers.models.lp import read_lp
from covregret.readers.models.mps import read_mps
from covregret.readers.table import positions_of
from covregret.text import listed

#: An MPS file starts, after any comments, with one of its sections.
_MPS = re.compile(r"(?:\s++|\*[^\n]*+)*+(NAME|ROWS|OBJSENSE|OBJNAME)\b", re.IGNORECASE)
_FENCE = "```"
#: DOS ended a text file with this character.
_END_OF_FILE = "\x1a"


def model_text(file: File, field: str) -> str:
    """Without any Markdown fence around it. The lines keep their numbers."""
    text = as_utf8(unzipped(file.content, field), field, None, [])[0].decode()
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip().removesuffix(_END_OF_FILE)
    before, fence, after = text.partition(_FENCE)
    if not fence or before.strip():
        return text
    return before + "\n" + after.partition("\n")[2].removesuffix(_FENCE)


def read_json_file(file: File, field: str) -> Any:
    return parse_json(model_text(file, field).encode(), field)


def read_problem(file: File) -> Any:
    text = model_text(file, FIELD)
    if text.lstrip().startswith("{"):
        return parse_json(text.encode(), FIELD)
    return (read_mps(text) if _MPS.match(text) else read_lp(text)).finished()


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
