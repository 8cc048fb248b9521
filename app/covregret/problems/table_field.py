"""A field that holds a table as it was sent. It is read later, once the `read` options are known."""

from typing import Annotated, Any, get_args

from pydantic.fields import FieldInfo

from covregret.problems.fields import field_type, object_schema

_CELL = {"type": ["number", "boolean", "null"]}
_CELLS = {"type": "array", "items": _CELL}
_ONE_ROWS_CELL = _CELL | {"description": "Only for a monitor, where an object of numbers is one row."}
_ROWS = {"title": "Rows", "type": "array", "items": _CELLS}
_NAMED_CELLS = {"type": "object", "additionalProperties": {"type": ["number", "boolean", "null", "string"]}}
_LABELS = {"type": "array", "items": {"type": ["string", "number"]}}


def _present(value: Any) -> Any:
    if value is None:
        raise ValueError("should be a table, not null")
    return value


TableField = Annotated[
    Any,
    *field_type(
        _present,
        _ROWS,
        {"title": "One column", **_CELLS},
        {"title": "Records", "type": "array", "items": _NAMED_CELLS},
        object_schema(
            "Split",
            ["data"],
            columns=(_LABELS, "The columns' names."),
            index=(_LABELS, "The rows' labels."),
            data=(_ROWS, "The rows."),
        ),
        object_schema("Columns", []) | {"additionalProperties": {"anyOf": [_CELLS, _NAMED_CELLS, _ONE_ROWS_CELL]}},
    ),
]


def is_table(field: FieldInfo) -> bool:
    """Whether a request's field is a TableField, required or not."""
    marks = [*field.metadata, *(mark for choice in get_args(field.annotation) for mark in get_args(choice))]
    return any(mark is get_args(TableField)[1] for mark in marks)
