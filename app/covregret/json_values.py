"""Typed problems, arrays and the rest of what a request may hold, as plain JSON values."""

from decimal import Decimal
from typing import Any

import numpy as np
from scipy import sparse

from covregret.validation import Input, Restated


def plain(value: Any) -> Any:
    """A model keeps the fields that were set, and its `kind`."""
    if isinstance(value, Input):
        return {name: plain(item) for name, item in value if name in value.model_fields_set or name == "kind"}
    if isinstance(value, Restated):
        return plain(value.sent)
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if sparse.issparse(value):
        entries = sparse.coo_array(value)
        return plain({"shape": entries.shape, "rows": entries.row, "columns": entries.col, "values": entries.data})
    if hasattr(value, "__array__"):
        array = np.asanyarray(value)
        if array.dtype.names:
            return {name: plain(array[name]) for name in array.dtype.names}
        return (
            array.tolist()
            if array.dtype.kind in "fiub"
            else plain((array.astype(str) if array.dtype.kind == "M" else array).tolist())
        )
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Decimal):
        return float(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)
