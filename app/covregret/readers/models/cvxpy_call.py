"""The arguments of a call with a cvxpy problem, restated as those of a call with numbers alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from covregret.errors import InvalidInputError, UnsupportedError
from covregret.notices import Notice
from covregret.problems.labels import lined_up
from covregret.readers.any_source import read_table
from covregret.readers.models.cvxpy_model import CvxpyModel, entry_names
from covregret.readers.models.cvxpy_tables import Part, by_leaf, is_by_leaf, joined, line_up, read_part, require_sign
from covregret.readers.options import ReadOptions, TableOptions, holds_costs
from covregret.readers.table import Table, are_positions
from covregret.text import listed, quoted
from covregret.validation import Input, validated

_TABLES = ("costs", "known", "decisions", "taken")
#: The `read` options that apply once the tables meet. The others are used up here.
_ROW_OPTIONS = ("missing", "from_prices", "day_first")


def _sent_tables(fields: dict[str, Any]) -> dict[str, Any]:
    sent = {field: fields.get(field) for field in _TABLES}
    if isinstance(policies := fields.get("policies"), Mapping):
        for name, policy in policies.items():
            if isinstance(policy, Mapping):
                sent |= {f"policies.{name}.{key}": policy.get(key) for key in ("decisions", "predicted_costs")}
    return {field: table for field, table in sent.items() if table is not None}


def _with_tables(fields: dict[str, Any], tables: dict[str, Table]) -> dict[str, Any]:
    fields = fields | {field: tables[field] for field in _TABLES if field in tables}
    if isinstance(policies := fields.get("policies"), Mapping):
        fields["policies"] = {
            name: {key: tables.get(f"policies.{name}.{key}", value) for key, value in policy.items()}
            if isinstance(policy, Mapping)
            else policy
            for name, policy in policies.items()
        }
    return fields


def _own_row_options(options: TableOptions) -> dict[str, Any]:
    return {name: getattr(options, name) for name in _ROW_OPTIONS if name in options.model_fields_set}


def row_options(read: ReadOptions) -> dict[str, Any]:
    """What is left of `read` once its tables have been read here."""
    return _own_row_options(read) | {"tables": {field: _own_row_options(each) for field, each in read.tables.items()}}


def distribution_columns(distribution: Any, read: ReadOptions) -> tuple[list[str] | None, int]:
    """Its labels, if it has any, and the number of its columns, or 0 if that cannot be told."""
    fields = dict(distribution) if isinstance(distribution, Input | Mapping) else {}
    if fields.get("values") is not None:
        (options,) = read.for_tables(["distribution.values"])
        table = read_table(fields["values"], "distribution.values", options)
        return table.columns, table.values.shape[1]
    try:
        names = lined_up(fields).get("names")
        width = max(np.size(fields.get(field, ())) for field in ("mean", "low", "high"))
    except ValueError:  # reported when the distribution is read
        return None, 0
    return None if names is None else [str(name) for name in names], width


def by_parameter(problem: Any, sent: dict[str, Any], uncertain: str = "costs") -> dict[str, list[tuple[Any, Any]]]:
    """The tables of uncertain and of known inputs. With no table of the first, the uncertain parameter has None."""
    free, found = problem.parameters(), {}
    fields = [uncertain, "known"] if "known" in sent else [uncertain]
    # A bare table takes what the others leave.
    for field in sorted(fields, key=lambda field: not is_by_leaf(sent.get(field))):
        bare = [each for each in free if each.value is None] or (free if field == uncertain else [])
        found[field] = by_leaf(sent.get(field), field, free, "parameter", bare)
        free = [each for each in free if not any(each is leaf for leaf, _ in found[field])]
    return {field: found[field] for field in fields}


def _require_only_costs(model: CvxpyModel, uncertain: list[Any]) -> None:
    if inside := [each.name() for each in model.constraining if any(each is other for other in uncertain)]:
        raise UnsupportedError(
            f"The uncertain parameter {listed(inside)} is in a constraint, or inside a function such as abs or "
            "sum_squares, and a cost may only multiply a term of the objective; give its table in known if it was "
            "known before each decision, or else use two_stage.",
            "costs",
        )


def require_own_sense(model: CvxpyModel, fields: dict[str, Any]) -> None:
    if fields.get("sense") not in (None, model.sense):
        raise InvalidInputError(f"The problem's own sense is {quoted(model.sense)}; leave sense out.", "sense")


def _labels_from_costs(model: CvxpyModel, costs: list[list[str]]) -> dict[int, list[str]]:
    """A variable whose entries each have a cost column of their own is labelled as those are."""
    columns = [label for labels in costs for label in labels]
    labels = {}
    for variable in model.variables:
        if variable.shape and (priced := model.priced_by(variable, len(columns))) is not None:
            own = [columns[at] for at in priced]
            if all(own) and len(set(own)) == len(own):
                labels[variable.id] = own
    return labels


class Reader:
    """Reads a call's tables, and remembers the labels of each parameter and variable, so that all tables agree."""

    def __init__(self, read: ReadOptions, fields: list[str]) -> None:
        self.options = dict(zip(fields, read.for_tables(fields), strict=True)) if fields else {}
        self.parts: dict[str, list[Part]] = {}
        self.labels: dict[int, list[str]] = {}

    def add(self, field: str, tables: list[tuple[Any, Any]]) -> None:
        options = self.options[field]
        for part in (read_part(leaf, table, field, options) for leaf, table in tables):
            own = self.labels.get(part.leaf.id)
            earlier = [each.table.columns for parts in self.parts.values() for each in parts]
            as_sent = part.labels
            line_up(part, [own] if own else earlier)
            if not own and as_sent != part.labels and field == next(iter(self.parts), None):
                part.table.notices = [*part.table.notices, _reordered_notice(part)]
            self.parts.setdefault(field, []).append(part)
            if own and part.labels not in (None, own) and part.leaf.size > 1:
                _require_no_label_shared(part, own)
            if part.labels and (part.leaf.shape or field == "costs"):
                self.labels.setdefault(part.leaf.id, part.labels)
            if (holds_costs(field) or field in ("known", "outcomes")) and not options.from_prices:
                require_sign(part)


def _reordered_notice(part: Part) -> Notice:
    """Only the leading field can say in which order the model's entries stand, and here it says it in two ways."""
    message = (
        f"{part.title} has the columns of an earlier table in another order, and was put in that one's "
        f"({listed(part.labels or [])}); give both in the order of the model's entries."
    )
    return Notice(code="columns_doubtful", message=message)


def _require_no_label_shared(part: Part, own: list[str]) -> None:
    """Labels that differ in part are more likely another item than another name for it."""
    if (labels := part.labels) and not set(labels).isdisjoint(own):
        raise InvalidInputError(
            f"{part.title} has {listed([label for label in labels if label not in own])} in the place of "
            f"{listed([label for label in own if label not in labels])}; give both the same names.",
            part.table.field_name,
        )


def _forecast(sent: Any, field: str, uncertain: list[Any]) -> list[tuple[Any, Any]]:
    tables = by_leaf(sent, field, uncertain, "uncertain parameter", uncertain)
    if lacking := [each.name() for each in uncertain if not any(each is leaf for leaf, _ in tables)]:
        raise InvalidInputError(f"{field} lacks {listed(lacking)}, which costs has; add its table.", field)
    return tables


def restated(fields: dict[str, Any]) -> dict[str, Any]:
    """`fields` with a `general` problem, its sense, and one Table in the place of each field's tables."""
    problem, sent = fields["problem"], _sent_tables(fields)
    read = validated(ReadOptions, fields.get("read") or {})
    supplied, reader = by_parameter(problem, sent), Reader(read, list(sent))
    uncertain = [leaf for leaf, _ in supplied["costs"]]
    varying = [leaf for tables in supplied.values() for leaf, _ in tables]
    model = CvxpyModel(problem, varying)
    _require_only_costs(model, uncertain)
    require_own_sense(model, fields)

    if "costs" not in sent:
        labels, _ = distribution_columns(fields.get("distribution"), read)
        labels = labels if labels and len(labels) == uncertain[0].size else None
        reader.labels[uncertain[0].id] = labels or [str(entry) for entry in range(uncertain[0].size)]
    for field in [field for field in supplied if field in sent]:
        reader.add(field, supplied[field])
    reader.labels |= _labels_from_costs(model, [reader.labels.get(each.id) or [""] * each.size for each in uncertain])
    for field in [field for field in sent if field not in supplied]:
        if holds_costs(field):
            reader.add(field, _forecast(sent[field], field, uncertain))
        else:
            reader.add(field, by_leaf(sent[field], field, model.variables, "variable", model.variables))

    columns = entry_names(varying, reader.labels, [each.id for each in uncertain])
    names = entry_names(model.variables, reader.labels)
    general = model.general(columns, names)
    if model.is_plain and len(varying) == len(model.variables) == 1:
        # Stated so, it also suits bounds, monitors and the closed forms. Its variables are the costs' columns.
        own = names[model.variables[0].id] = columns[uncertain[0].id]
        general |= {"cost": None, "names": None if are_positions(own) else own}
    tables = {field: joined(parts, columns | names, reader.options[field]) for field, parts in reader.parts.items()}
    fields = _with_tables(fields, tables) | {"problem": general, "sense": model.sense}
    if tables:
        fields["read"] = row_options(read)
    return fields
