"""pandas Periods, which Arrow holds as a count of months, weeks or other steps since 1970."""

import json
import re
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_EXTENSION = "pandas.period"
#: NumPy's unit for each frequency, under pandas' present and former names.
_UNITS = {"Y": "Y", "A": "Y", "M": "M", "D": "D", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s"}
_UNITS |= {"ms": "ms", "L": "ms", "us": "us", "U": "us", "ns": "ns", "N": "ns"}
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
#: 1 January 1970 was a Thursday.
_DAYS_SINCE_SUNDAY, _DAYS_SINCE_MONDAY = 4, 3


def frequency_of(field: pa.Field) -> str | None:
    """None unless the column holds Periods. Arrow knows their type only once pandas has told it."""
    metadata = field.metadata or {}
    if getattr(field.type, "extension_name", None) == _EXTENSION:
        return str(json.loads(field.type.__arrow_ext_serialize__())["freq"])
    if metadata.get(b"ARROW:extension:name") == _EXTENSION.encode():
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def _spelled(counts: NDArray[np.int64], frequency: str) -> list[str]:
    step, _, anchor = re.sub(r"^\d+", "", frequency).partition("-")
    if step == "Q":
        return [f"{1970 + count // 4}Q{count % 4 + 1}" for count in counts.tolist()]
    if step == "W":
        ends = (7 * counts + _WEEKDAYS.index(anchor or "SUN") - _DAYS_SINCE_SUNDAY).astype("datetime64[D]")
        return [f"{end - 6}/{end}" for end in ends]
    if step == "B":
        weeks, days = np.divmod(counts + _DAYS_SINCE_MONDAY, 5)
        counts, step = 7 * weeks + days - _DAYS_SINCE_MONDAY, "D"
    # A bare year would pass for a number, and a bare hour for no date.
    shown = {"Y": "D", "h": "m"}.get(_UNITS[step], _UNITS[step])
    return [str(time) for time in counts.astype(f"datetime64[{_UNITS[step]}]").astype(f"datetime64[{shown}]")]


def period_cells(column: pa.ChunkedArray, frequency: str) -> list[Any]:
    """Each Period as a date that is spelled out."""
    counts = pa.chunked_array([getattr(chunk, "storage", chunk) for chunk in column.chunks], pa.int64())
    texts = _spelled(counts.fill_null(0).to_numpy(), frequency)
    return [text if known else None for text, known in zip(texts, counts.is_valid().to_pylist(), strict=True)]
