"""Lines up the series and frames among a problem's or a distribution's fields, so no label is matched by position."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from covregret.text import listed

ROWS, COLUMNS = 0, -1
#: A field, and which of its axes is meant.
Axis = tuple[str, int]

_PER_VARIABLE = (
    "Q",
    "covariance",
    "A_ub",
    "A_eq",
    "weights",
    "lower",
    "upper",
    "integer",
    "cost",
    "previous",
    "trading_cost",
    "mean",
    "std",
    "low",
    "high",
)
_SQUARE = ("Q", "covariance")
#: A table whose rows go with the entries of a list.
_PER_ROW = (("A_ub", "b_ub"), ("A_eq", "b_eq"), ("weights", "capacity"), ("values", "probabilities"))
#: A list whose labels are kept in another field, to be found in the names of the costs' columns.
_PLACES = {"supply": "origins", "demand": "destinations"}


def _positions(count: int) -> list[str]:
    return [str(position) for position in range(count)]


def _labels(value: Any, axis: int) -> list[str] | None:
    """Those of a pandas object, or the column names of a polars or an Arrow frame."""
    if hasattr(value, "axes"):
        return [" / ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in value.axes[axis]]
    names = getattr(value, "column_names", None) or getattr(value, "columns", None)
    if axis == ROWS or not isinstance(names, list):
        return None
    # This is what polars calls columns that have no names.
    return None if names == [f"column_{position}" for position in range(len(names))] else names


def _own_labels(value: Any, axis: int) -> list[str] | None:
    """None too for 0, 1, 2, which pandas gives to everything that has no labels."""
    labels = _labels(value, axis)
    return None if labels is None or labels == _positions(len(labels)) else labels


def _dimensions(value: Any) -> int:
    if hasattr(value, "shape"):
        return len(value.shape)
    if isinstance(value, list | tuple):
        return 1 + bool(value and hasattr(value[0], "__len__"))
    return 2 if isinstance(value, dict) and "column" not in value else 0


def _order(field: str, labels: list[str], wanted: list[str]) -> list[int]:
    place = {label: position for position, label in enumerate(labels)}
    if len(place) < len(labels):
        raise ValueError(f"has a label twice in {field}; make each distinct")
    if spare := sorted(place.keys() - set(wanted)):
        raise ValueError(f"has {listed(spare)} in {field} but not in its other fields; give them the same labels")
    if lacking := [label for label in wanted if label not in place]:
        raise ValueError(f"lacks {listed(lacking)} in {field}; give its fields the same labels")
    return [place[label] for label in wanted]


def _taken(value: Any, order: list[int], axis: int) -> Any:
    return value.take(order, axis=axis % value.ndim) if hasattr(value, "axes") else np.asarray(value).take(order, axis)


def _line_up(fields: dict[str, Any], axes: list[Axis], wanted: list[str] | None = None) -> list[str] | None:
    """Puts the labelled axes in one order, which is returned. `fields` is changed."""
    labelled = {axis: labels for axis in axes if (labels := _own_labels(fields[axis[0]], axis[1]))}
    if not labelled:
        return wanted
    if wanted is None:
        wanted = next(iter(labelled.values()))
        if set(wanted) == set(_positions(len(wanted))):
            wanted = _positions(len(wanted))
        elif len(labelled) < len(axes) and any(
            set(each) == set(wanted) and each != wanted for each in labelled.values()
        ):
            plain = next(field for field, axis in axes if (field, axis) not in labelled)
            raise ValueError(f"has labels in two orders, so that of {plain} is not clear; label it, or reindex them")
    for (field, axis), labels in labelled.items():
        if labels != wanted:
            order = _order(field, labels, wanted)
            fields[field] = _taken(fields[field], order, axis)
            if field in _SQUARE and len(fields[field]) == len(order):
                fields[field] = _taken(fields[field], order, ROWS)
    return wanted


def _with_rows_as_columns(field: str, square: Any) -> Any:
    """A square frame whose rows are in the order of its columns, and whose columns have any labels that it has."""
    rows, columns = _own_labels(square, ROWS), _own_labels(square, COLUMNS)
    if not rows or square.shape != (len(rows), len(rows)):
        return square
    if columns is None and set(rows) != set(_positions(len(rows))):
        return square.T
    return _taken(square, _order(f"the rows of {field}", rows, columns or _positions(len(rows))), ROWS)


def lined_up(sent: Any) -> Any:
    """The fields with their labels in one order, and with `names` where they label the variables."""
    if not isinstance(sent, dict) or not any(hasattr(value, "shape") for value in sent.values()):
        return sent
    if sent.get("kind") == "sourcing":
        return {field: by_name(value) for field, value in sent.items()}
    fields = dict(sent)
    for table, entries in _PER_ROW:
        if _dimensions(fields.get(table)) == 2 and _labels(fields.get(entries), ROWS):
            _line_up(fields, [(table, ROWS), (entries, ROWS)])
    for field, kept_in in _PLACES.items():
        if "supply" in fields and (labels := _own_labels(fields.get(field), ROWS)):
            fields[kept_in] = _line_up(fields, [(field, ROWS)], fields.get(kept_in) or labels)
    for field in _SQUARE:
        if field in fields:
            fields[field] = _with_rows_as_columns(field, fields[field])
    axes = [(field, COLUMNS) for field in _PER_VARIABLE if _dimensions(fields.get(field))]
    given = fields.get("names")
    if given is not None and not isinstance(given, Iterable):
        # The field's own check says what is wrong.
        return sent
    if names := _line_up(fields, axes, None if given is None else [str(name) for name in given]):
        fields["names"] = names
    elif "mean" not in fields and "low" not in fields:
        # Costs whose columns are 2, 0, 1 give even these labels a meaning.
        numbered = next(filter(None, (_labels(fields[field], axis) for field, axis in axes)), None)
        fields |= {"names": numbered} if numbered else {}
    return fields


def by_name(value: Any) -> Any:
    """A pandas series as an object by name."""
    if not hasattr(value, "axes") or value.ndim != 1:
        return value
    labels = _labels(value, ROWS) or []
    if len(set(labels)) < len(labels):
        raise ValueError("has a label twice; make each distinct")
    return dict(zip(labels, value.tolist(), strict=True))
