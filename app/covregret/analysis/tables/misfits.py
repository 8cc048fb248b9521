"""Tables of costs that a problem can take, but that seem to hold something else than it expects."""

import re

import numpy as np

from covregret.core.arrays import Floats
from covregret.notices import Notice
from covregret.problems.kinds.base import Kind
from covregret.problems.kinds.portfolio import Portfolio
from covregret.problems.kinds.sourcing import Sourcing, group_headings
from covregret.problems.kinds.storage import Storage
from covregret.problems.references import Column, references_of
from covregret.readers.alignment import AlignedTables
from covregret.readers.inputs import timeline
from covregret.readers.table import are_positions, column_name
from covregret.text import counted, folded, listed, shown

#: Returns can all be positive by chance in fewer rows than this, unless their mean is too large for a return.
ROWS_TO_TELL_PRICES, LARGEST_MEAN_RETURN = 20, 2
#: What people write for no offer.
PLACEHOLDERS = (0, -1, 0.01, 1, -99, -999, -9999)
#: One is taken for a real price, unless every other price is at least this large.
LEAST_REAL_PRICE = 10


def _price_notices(values: Floats) -> list[Notice]:
    if values.min() <= 0 or (len(values) < ROWS_TO_TELL_PRICES and values.mean() <= LARGEST_MEAN_RETURN):
        return []
    message = (
        f"Every value in costs is positive (their mean is {shown(values.mean())}), as prices are and returns are not; "
        "if they are prices, set read.from_prices."
    )
    return [Notice(code="looks_like_prices", message=message)]


def _placeholder_notices(rows: AlignedTables) -> list[Notice]:
    """Such a cell would be the cheapest offer by far."""
    costs = rows.tables["costs"]
    doubtful = np.isin(costs, PLACEHOLDERS)
    others = costs[~doubtful & ~np.isnan(costs)]
    if not len(others) or others.min() <= 0:
        return []
    doubtful &= (costs <= 0) | (others.min() >= LEAST_REAL_PRICE)
    if not doubtful.any():
        return []
    row, column = divmod(int(doubtful.argmax()), costs.shape[1])
    message = (
        f"costs has {counted(int(doubtful.sum()), 'price')} such as {shown(costs[row, column])} at {rows.name(row)}, "
        f"{column_name(rows.columns, column)}, where the others are {shown(others.min())} or more, and each was taken "
        "for a real offer; if it means no offer, leave the cell empty."
    )
    return [Notice(code="looks_like_no_offer", message=message)]


def _option_notices(problem: Sourcing, rows: AlignedTables) -> list[Notice]:
    """Beside the lane and the carrier, a third item column is most often a part of the lane, such as a box's size."""
    named = set(map(folded, group_headings(problem.groups)))
    others = [
        heading
        for heading, parts in (rows.item_columns or {}).items()
        if folded(heading) not in named and len(set(parts)) > 1
    ]
    if not named or len(others) < 2:
        return []
    message = (
        f"Within a group, the offers differ by {listed(others)}, and any of them was taken to stand in for any other; "
        "if it cannot, add the heading that keeps them apart to problem.groups, after a comma."
    )
    return [Notice(code="columns_assumed", message=message)]


def _interval_doubt(rows: AlignedTables) -> str | None:
    names = rows.columns or []
    numbers = [[int(number) for number in re.findall(r"[0-9]{1,9}", name)] for name in names]
    unnumbered = [name for name, own in zip(names, numbers, strict=True) if not own]
    if len(names) < 2:
        return None
    if not unnumbered:
        sorted_as_text = names == sorted(names) and numbers != sorted(numbers)
        return f"they run {listed(names)}; put them in time order" if sorted_as_text else None
    if len(unnumbered) < len(names):
        return f"they include {listed(unnumbered)}; keep only the intervals, with read.columns"
    if timeline(rows.labels, rows.day_first, rows.period_heading).is_within_days:
        return "its rows are intervals already; choose one column with read.columns, and set read.fold to day"
    return None


def _interval_notices(rows: AlignedTables) -> list[Notice]:
    if not (doubt := _interval_doubt(rows)):
        return []
    message = f"The columns of costs were taken for a store's successive intervals, but {doubt}."
    return [Notice(code="columns_doubtful", message=message)]


def _named_in(reference: Column, columns: dict[str, int]) -> int | None:
    """The cost column whose name a reference starts or ends with, as "held MSFT" does."""
    words = re.split(r"(?<=[\s_])|(?=[\s_])", folded(reference.names[0]))
    ends = ("".join(part) for cut in range(len(words)) for part in (words[cut:], words[: len(words) - cut]))
    return next((columns[name] for name in ends if name in columns), None)


def _crossing_notices(problem: Kind, rows: AlignedTables) -> list[Notice]:
    """With no `names`, a list follows the order of the costs, though its references may name the same items."""
    if problem.names or problem.has_own_variables or "known" not in rows.tables or are_positions(names := rows.columns):
        return []
    columns = {folded(name): at for at, name in enumerate(names or [])}
    for field in ("previous", "lower", "upper", "capacity", "max_share"):
        found = [(key[0], each) for key, each in references_of(getattr(problem, field, None)) if key]
        meant = [_named_in(each, columns) for _, each in found]
        places = [place for place, _ in found]
        if names and places != meant and set(places) == set(meant) and isinstance(places[0], int):
            message = (
                f"problem.{field} refers to {listed([each.names[0] for _, each in found])}, but was matched by "
                f"position with {listed(names)}; list it in that order, or give its order in problem.names."
            )
            return [Notice(code="columns_doubtful", message=message)]
    return []


def _kind_notices(problem: Kind, rows: AlignedTables) -> list[Notice]:
    if isinstance(problem, Portfolio):
        return _price_notices(rows.tables["costs"])
    if isinstance(problem, Sourcing):
        return _placeholder_notices(rows) + _option_notices(problem, rows)
    return _interval_notices(rows) if isinstance(problem, Storage) else []


def misfit_notices(problem: Kind | None, rows: AlignedTables) -> list[Notice]:
    return [] if problem is None else _kind_notices(problem, rows) + _crossing_notices(problem, rows)
