"""The arguments of a call in two stages with a cvxpy problem, restated as those of a call with numbers alone."""

from typing import Any

import cvxpy as cp

from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.readers.models.cvxpy_call import (
    Reader,
    by_parameter,
    distribution_columns,
    require_own_sense,
    row_options,
)
from covregret.readers.models.cvxpy_model import CvxpyModel, entry_names
from covregret.readers.models.cvxpy_tables import joined
from covregret.readers.options import ReadOptions
from covregret.text import counted, listed, quoted
from covregret.validation import validated


def _of_distribution(problem: Any, distribution: Any, read: ReadOptions) -> tuple[list[Any], dict[int, list[str]]]:
    """The uncertain parameters, and by id the distribution's column for each of their entries."""
    (labels, width), parameters = distribution_columns(distribution, read), problem.parameters()
    own, sent = entry_names(parameters, {}), set(labels or ())
    named = [each for each in parameters if sent.issuperset(own[each.id])]
    if named and sent == {name for each in named for name in own[each.id]}:
        return named, own
    bare = [each for each in parameters if each.value is None] or parameters
    if len(bare) != 1:
        choices = listed([name for each in bare for name in own[each.id]], 8) or "it has none"
        raise InvalidInputError(
            "It is not clear which parameters of the problem the distribution is for; name its columns after every "
            f"entry of those that are uncertain ({choices}).",
            "distribution",
        )
    (only,) = bare
    if width and width != only.size:
        raise ShapeMismatchError(
            f"distribution has {counted(width, 'column')}, but the size of {quoted(only.name())} is {only.size:,}; "
            "give a column for each entry.",
            "distribution",
        )
    return bare, {only.id: labels or [str(entry) for entry in range(only.size)]}


def _first_stage(sent: Any, names: dict[int, list[str]]) -> Any:
    """Each variable becomes the names of its entries. All else is left for the request to check."""
    sent = [sent] if isinstance(sent, cp.Expression) else sent
    if not isinstance(sent, list | tuple | set):
        return sent
    for each in sent:
        if isinstance(each, cp.Expression) and not (isinstance(each, cp.Variable) and each.id in names):
            raise InvalidInputError(
                f"first_stage has {quoted(str(each))}, which is no variable of the problem; list whole variables, or "
                f"the names of single entries, such as {quoted(next(iter(names.values()))[0])}.",
                "first_stage",
            )
    return [name for each in sent for name in (names[each.id] if isinstance(each, cp.Variable) else [each])]


def restated_in_stages(fields: dict[str, Any]) -> dict[str, Any]:
    """`fields` with a `general` problem, its sense, names for the first stage, and one Table of outcomes."""
    problem, read = fields["problem"], validated(ReadOptions, fields.get("read") or {})
    if ("outcomes" in fields) == ("distribution" in fields):
        raise InvalidInputError("A cvxpy problem needs either outcomes or distribution; give one of them.", "outcomes")
    if "outcomes" in fields:
        tables, reader = by_parameter(problem, fields, "outcomes")["outcomes"], Reader(read, ["outcomes"])
        reader.add("outcomes", tables)
        uncertain = [leaf for leaf, _ in tables]
        columns = entry_names(uncertain, reader.labels)
        outcomes = joined(reader.parts["outcomes"], columns, reader.options["outcomes"])
        fields = fields | {"outcomes": outcomes, "read": row_options(read)}
    else:
        uncertain, columns = _of_distribution(problem, fields["distribution"], read)
    model = CvxpyModel(problem, uncertain)
    require_own_sense(model, fields)
    names = entry_names(model.variables, {})
    first_stage = _first_stage(fields.get("first_stage"), names)
    return fields | {"problem": model.general(columns, names), "sense": model.sense, "first_stage": first_stage}
