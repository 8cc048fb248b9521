"""NumPy's own files. Pickled objects are never loaded."""

import io
import math
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from covregret.errors import MalformedError


def read_npy(content: bytes, field: str) -> NDArray[Any]:
    stream = io.BytesIO(content)
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, by_column, kind = read_header(stream)
        if kind.hasobject or min(shape, default=0) < 0:
            raise ValueError(kind)
        # A view of the bytes, so a shape that they cannot fill takes no memory.
        return np.frombuffer(content, kind, math.prod(shape), stream.tell()).reshape(
            shape, order="F" if by_column else "C"
        )
    except (ValueError, TypeError, OverflowError, SyntaxError, TokenError):
        raise MalformedError(
            f"{field} is a damaged NPY file, or holds pickled objects; save an array of numbers.", field
        ) from None
