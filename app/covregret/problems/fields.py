"""Field types for vectors, bounds and matrices. Each turns what was sent into a checked array."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, PlainValidator, WithJsonSchema
from scipy import sparse

from covregret.core.arrays import Floats, largest
from covregret.job import current_job
from covregret.problems.labels import by_name

#: Squares of products of two such numbers still fit a float.
LARGEST_NUMBER = 1e60
#: The solvers index a sparse matrix with 32-bit integers.
POSITION_LIMIT = 2**31

AnyMatrix = Floats | sparse.csr_array

NUMBER_SCHEMA = {"type": "number"}
LIST_SCHEMA = {"type": "array", "items": NUMBER_SCHEMA}
_POSITIONS = {"type": "array", "items": {"type": "integer", "minimum": 0}}


def object_schema(title: str, required: list[str], **fields: tuple[dict[str, Any], str]) -> dict[str, Any]:
    properties = {name: {**schema, "description": text} for name, (schema, text) in fields.items()}
    return {"title": title, "type": "object", "properties": properties, "required": required}


def matrix_forms(entries: dict[str, Any], suffix: str = "") -> list[dict[str, Any]]:
    """The schemas of a matrix, given that of a list of its entries. `suffix` ends their titles."""
    return [
        {"type": "array", "items": entries},
        object_schema(f"Diagonal{suffix}", ["diagonal"], diagonal=(entries, "The entries on the diagonal.")),
        object_schema(
            f"Sparse{suffix}",
            ["shape", "rows", "columns", "values"],
            shape=(_POSITIONS, "The number of rows and of columns."),
            rows=(_POSITIONS, "Each entry's row, from 0."),
            columns=(_POSITIONS, "Each entry's column, from 0."),
            values=(entries, "Each entry's value. Entries at one position add up."),
        ),
    ]


def numbers(value: Any, dimensions: tuple[int, ...], wanted: str) -> Floats:
    """A read-only copy of `value` as finite floats."""
    try:
        array = np.array(value)
        if array.dtype == object and all(isinstance(item, int | float) for item in array.flat):
            array = array.astype(float)
    except (ValueError, OverflowError):
        raise ValueError(f"should be {wanted}, with every row as long as the first") from None
    if array.dtype.kind not in "fiub" or array.ndim not in dimensions:
        raise ValueError(f"should be {wanted}")
    array = array.astype(float, copy=False)
    if not np.isfinite(array).all() or largest(array) > LARGEST_NUMBER:
        raise ValueError(f"should hold only finite numbers below {LARGEST_NUMBER:g}")
    array.flags.writeable = False
    return array


def vector(value: Any) -> Floats:
    return np.atleast_1d(numbers(value, (0, 1), "a list of numbers"))


def vector_or_matrix(value: Any) -> Floats:
    return numbers(value, (1, 2), "a list, or a list of lists")


def _sparse(value: dict[str, Any]) -> sparse.coo_array:
    shape, rows, columns, values = (vector(value[key]) for key in ("shape", "rows", "columns", "values"))
    if len(shape) != 2 or not len(rows) == len(columns) == len(values):
        raise ValueError("should have two numbers in shape, and as many rows and columns as values")
    current_job().limits.require("columns", shape.max(), f"A side of a sparse matrix ({shape.max():,.0f})")
    if any(((part < 0) | (part % 1 != 0) | (part >= POSITION_LIMIT)).any() for part in (shape, rows, columns)):
        raise ValueError("should have whole numbers from 0 to 2^31 in shape, rows and columns")
    if (rows >= shape[0]).any() or (columns >= shape[1]).any():
        raise ValueError("has an entry outside its shape; count rows and columns from 0")
    # Coordinates take no memory for an empty row, so a declared shape costs nothing until it is checked.
    return sparse.coo_array((values, (rows.astype(int), columns.astype(int))), shape=(int(shape[0]), int(shape[1])))


def matrix(value: Any) -> Floats | sparse.coo_array:
    if sparse.issparse(value):
        entries = sparse.coo_array(value)
        value = {"shape": entries.shape, "rows": entries.row, "columns": entries.col, "values": entries.data}
    if not isinstance(value, dict):
        empty = isinstance(value, list) and not value
        return np.empty((0, 0)) if empty else numbers(value, (2,), "a list of rows of numbers")
    if set(value) == {"diagonal"}:
        return sparse.coo_array(sparse.diags_array(vector(value["diagonal"])))
    if set(value) == {"shape", "rows", "columns", "values"}:
        return _sparse(value)
    raise ValueError("should be a list of rows, or have the key diagonal, or the keys shape, rows, columns and values")


def quadratic(value: Any) -> Any:
    if not isinstance(value, str):
        return matrix(value)
    if value != "covariance":
        raise ValueError("should be a matrix or the word 'covariance'")
    return value


def is_infinity(text: str) -> bool:
    return text.lower().lstrip("+-") in ("inf", "infinity")


def bounds(none: float) -> Callable[[Any], Floats]:
    def one(item: Any) -> float:
        if item is None:
            return none
        if isinstance(item, str) and is_infinity(item):
            return float(item)
        if isinstance(item, float) and np.isinf(item):
            return item
        return float(numbers(item, (0,), "a number, null or 'inf', or a list of them"))

    def parse(value: Any) -> Floats:
        value = np.asarray(value).tolist() if hasattr(value, "__array__") else value
        array = np.array([one(item) for item in value] if isinstance(value, list | tuple) else one(value))
        if (array == -none).any():
            raise ValueError(f"holds {-none}, which no value can meet; write null for no bound")
        return array

    return parse


def _by_column(value: Any) -> Floats | dict[str, float]:
    value = by_name(value)
    if not isinstance(value, dict):
        return numbers(value, (0, 1), "a number, a list of numbers or an object of numbers by name")
    return dict(zip(map(str, value), numbers(list(value.values()), (1,), "an object of numbers").tolist(), strict=True))


def _flags(value: Any) -> Any:
    array = numbers(value, (0, 1), "true, false or a list of them")
    if not np.isin(array, (0, 1)).all():
        raise ValueError("should be true, false or a list of them, one for each variable")
    return array.astype(bool)


def names(value: Any) -> list[str]:
    given = np.asarray(value).tolist() if hasattr(value, "__array__") else value
    if not isinstance(given, list | tuple) or not all(isinstance(name, str | int) for name in given):
        raise ValueError("should be a list of names")
    return [str(name) for name in given]


def field_type(parse: Callable[[Any], Any], *forms: dict[str, Any]) -> list[Any]:
    """The annotations of a field that `parse` reads, and that OpenAPI shows as any of `forms`."""
    return [PlainValidator(parse), WithJsonSchema({"anyOf": list(forms)} if len(forms) > 1 else forms[0])]


def by_kind(default: str, kinds: list[str]) -> Discriminator:
    """Picks a union's member by its `kind`. Tags are in angle brackets, which error paths leave out."""

    def tag(value: Any) -> str:
        kind = value.get("kind", default) if isinstance(value, dict) else getattr(value, "kind", default)
        return f"<{kind}>"

    return Discriminator(tag, custom_error_type="kind", custom_error_message=f"needs a kind from {', '.join(kinds)}")


_FLAG = {"type": "boolean"}

Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
Magnitude = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER)]
Vector = Annotated[Any, *field_type(vector, LIST_SCHEMA, NUMBER_SCHEMA)]
ByColumn = Annotated[
    Any, *field_type(_by_column, LIST_SCHEMA, NUMBER_SCHEMA, {"type": "object", "additionalProperties": NUMBER_SCHEMA})
]
Matrix = Annotated[Any, *field_type(matrix, *matrix_forms(LIST_SCHEMA))]
Flags = Annotated[Any, *field_type(_flags, _FLAG, {"type": "array", "items": _FLAG}), Field(validate_default=True)]
Names = Annotated[Any, *field_type(names, {"type": "array", "items": {"type": "string"}})]
