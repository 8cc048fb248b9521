"""References: numbers of a problem that a table supplies, row by row."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from covregret.problems import fields
from covregret.problems.documented import Documented
from covregret.problems.labels import by_name
from covregret.validation import Restated, refusal

#: Where a reference stands in its field: nowhere for a lone one, else at a position, a row and a column, or a name.
Key = tuple[Any, ...]


class Column(Documented):
    """A number that a table supplies for each row: `plus + times * column`. A column's name alone does as well.

    Example:
        >>> import covregret
        >>> half = covregret.Column("load", times=0.5)
        >>> problem = covregret.General(A_eq=[[1, 1]], b_eq=["load"], lower=0, upper=[half, None])
        >>> covregret.from_problem(problem, [[1, 2], [3, 4]], known={"load": [10, 30]}).decision_at_mean
        [10.0, 10.0]
    """

    column: str | list[str]
    """A column's name, or several for a weighted sum."""
    times: fields.Number | list[fields.Number] = 1
    """The weight of the column, or of each."""
    plus: fields.Number = 0
    """Added to the sum."""

    def __init__(self, /, column: str | list[str], **others: Any) -> None:
        super().__init__(column=column, **others)

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.times, list) and len(self.times) != len(self.names):
            raise ValueError("should have as many entries in times as in column")
        return self

    @property
    def names(self) -> list[str]:
        return [self.column] if isinstance(self.column, str) else self.column

    @property
    def terms(self) -> list[tuple[str, float]]:
        weights = self.times if isinstance(self.times, list) else [self.times] * len(self.names)
        return list(zip(self.names, weights, strict=True))


@dataclass(frozen=True, eq=False)
class Referring(Restated):
    """The value of a field that holds references."""

    sent: Any
    #: The field with each reference's `plus` in its place.
    numbers: Any
    references: list[tuple[Key, Column]]


def numbers_of(value: Any) -> Any:
    return value.numbers if isinstance(value, Referring) else value


def references_of(value: Any) -> list[tuple[Key, Column]]:
    return value.references if isinstance(value, Referring) else []


def by_position(value: Any, count: int) -> list[tuple[int, Column]]:
    """The references of a list with `count` entries. A lone one stands for all of them."""
    found = references_of(value)
    if found and found[0][0] == ():
        return [(position, found[0][1]) for position in range(count)]
    return [(key[0], reference) for key, reference in found]


def _reference(value: Any, is_number: Callable[[str], bool]) -> Column | None:
    if isinstance(value, str):
        return None if is_number(value) else Column(value)
    if isinstance(value, dict) and "column" in value:
        try:
            return Column.model_validate(value)
        except ValidationError as error:
            fault = refusal(error).detail.removesuffix(".").replace("The request", "it")
            raise ValueError(f"has a faulty reference: {fault}") from None
    return value if isinstance(value, Column) else None


def _without_references(value: Any, key: Key, found: list[tuple[Key, Column]], is_number: Callable[[str], bool]) -> Any:
    if reference := _reference(value, is_number):
        found.append((key, reference))
        return reference.plus
    value = np.asarray(value).tolist() if hasattr(value, "__array__") else value
    # No field is deeper than a list within an object.
    if isinstance(value, dict) and not key:
        return {name: _without_references(item, (name,), found, is_number) for name, item in value.items()}
    if isinstance(value, list | tuple) and len(key) < 2:
        return [_without_references(item, (*key, at), found, is_number) for at, item in enumerate(value)]
    return value


def _matrix_key(key: Key, matrix: Any) -> Key:
    """The row and column of an entry of a matrix in any of its forms."""
    if not isinstance(matrix, dict):
        return key
    part, at = key[0], key[-1] if len(key) > 1 else 0
    if part not in ("values", "diagonal"):
        raise ValueError(f"has a reference in {part}; only the values may come from a table")
    return (at, at) if part == "diagonal" else tuple(int(np.ravel(matrix[side])[at]) for side in ("rows", "columns"))


def _referable(
    parse: Callable[[Any], Any], is_number: Callable[[str], bool] = lambda _: False, *, matrix: bool = False
) -> Callable[[Any], Any]:
    def parse_with_references(value: Any) -> Any:
        if isinstance(value, Referring):
            return value
        # Most fields hold numbers alone, and are not searched.
        if not (isinstance(value, dict) and "column" in value):
            try:
                return parse(value)
            except ValueError:
                pass
        found: list[tuple[Key, Column]] = []
        stripped = _without_references(value, (), found, is_number)
        numbers = parse(stripped)
        if not found:
            return numbers
        return Referring(value, numbers, [(_matrix_key(key, stripped) if matrix else key, each) for key, each in found])

    return parse_with_references


def _is_float(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _number(value: Any) -> float:
    return float(fields.numbers(float(value) if isinstance(value, str) else _plain_number(value), (0,), "a number"))


def _plain_number(value: Any) -> Any:
    """Decimals and fractions count as numbers."""
    return float(value) if hasattr(value, "as_integer_ratio") and not isinstance(value, int) else value


def _quadratic(value: Any) -> Any:
    parsed = fields.quadratic(value) if isinstance(value, str) else _referable(fields.quadratic, _is_float)(value)
    if isinstance(parsed, Referring):
        raise ValueError("cannot hold a reference, since the quadratic term is the same in every row; give numbers")
    return parsed


def _by_column(parse_list: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """For a field that takes a number, a list, or an object by name."""

    def parse(value: Any) -> Any:
        if not isinstance(value, dict):
            return parse_list(value)
        return dict(zip(map(str, value), np.ravel(parse_list(list(value.values()))).tolist(), strict=False))

    referable = _referable(parse, fields.is_infinity)
    return lambda value: referable(by_name(value))


_NAME = {"type": "string", "description": "A column of a table."}
_REFERENCE = fields.object_schema(
    "Reference",
    ["column"],
    column=({"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]}, "The column, or several."),
    times=({"anyOf": [fields.NUMBER_SCHEMA, fields.LIST_SCHEMA]}, "The weight of each."),
    plus=(fields.NUMBER_SCHEMA, "Added to the sum."),
)
_ONE = {"anyOf": [fields.NUMBER_SCHEMA, _NAME, _REFERENCE]}
_LIST = {"type": "array", "items": _ONE}
_ROWS = {"type": "array", "items": _LIST}
_LIMIT = {"anyOf": [fields.NUMBER_SCHEMA, {"type": "null"}, _NAME, _REFERENCE]}
_LIMITS = (_LIMIT, {"type": "array", "items": _LIMIT})
_ALWAYS_PARSED = Field(validate_default=True)


def _numbers(value: Any) -> Any:
    return fields.numbers(value, (0, 1), "a number or a list of numbers")


# The field types of fields.py, in which any number may be a reference.
Number = Annotated[Any, *fields.field_type(_referable(_number, _is_float), _ONE)]
Vector = Annotated[Any, *fields.field_type(_referable(fields.vector), _LIST, _ONE)]
OneOrEach = Annotated[Any, *fields.field_type(_referable(_numbers), _LIST, _ONE), _ALWAYS_PARSED]
VectorOrMatrix = Annotated[Any, *fields.field_type(_referable(fields.vector_or_matrix), _LIST, _ROWS)]
Matrix = Annotated[
    Any, *fields.field_type(_referable(fields.matrix, matrix=True), *fields.matrix_forms(_LIST, "WithReferences"))
]
Lower = Annotated[
    Any, *fields.field_type(_referable(fields.bounds(-np.inf), fields.is_infinity), *_LIMITS), _ALWAYS_PARSED
]
Upper = Annotated[
    Any, *fields.field_type(_referable(fields.bounds(np.inf), fields.is_infinity), *_LIMITS), _ALWAYS_PARSED
]
Quadratic = Annotated[
    Any, *fields.field_type(_quadratic, *fields.matrix_forms(fields.LIST_SCHEMA), {"const": "covariance"})
]
ByName = Annotated[
    Any, *fields.field_type(_by_column(_numbers), _ONE, _LIST, {"type": "object", "additionalProperties": _ONE})
]
CapsByName = Annotated[
    Any,
    *fields.field_type(_by_column(fields.bounds(np.inf)), *_LIMITS, {"type": "object", "additionalProperties": _LIMIT}),
    _ALWAYS_PARSED,
]
