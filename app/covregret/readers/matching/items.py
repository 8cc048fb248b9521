"""Lines up the item columns of two long tables, whose headings and order may differ."""

from covregret.errors import ShapeMismatchError
from covregret.readers.table import ItemColumns, Table, item_names, positions_of
from covregret.text import folded, listed


def _order_by_content(usual: ItemColumns, own: ItemColumns) -> list[int]:
    """Each usual column's place among `own`, if just one there shares an entry with it."""
    entries = [set(map(folded, parts)) for parts in own.values()]
    sharing = [
        [at for at, each in enumerate(entries) if not each.isdisjoint(map(folded, parts))] for parts in usual.values()
    ]
    return [places[0] for places in sharing if len(places) == 1]


def follow_items(table: Table, leader: Table) -> None:
    """Gives `table` the item headings of `leader`, in its order, where it is plain which is which."""
    usual, own = leader.item_columns or {}, table.item_columns or {}
    order = [at for at in positions_of(list(usual), list(own)) if at is not None]
    if len(order) < len(usual):
        order = _order_by_content(usual, own)
    if len(set(order)) == len(usual) == len(own):
        parts = list(own.values())
        table.item_columns = {name: parts[at] for name, at in zip(usual, order, strict=True)}
        table.columns = item_names(table.item_columns)
    elif all(at is None for at in positions_of(table.columns or [], leader.columns or [])):
        field, found = (
            table.field_name,
            f"its items under {listed(list(own))}" if own else "no item column that was found",
        )
        option = f", or name them in read.tables.{field}.item" if len(own) < len(usual) else ""
        raise ShapeMismatchError(
            f"{field} has {found}, and so none of the items that {leader.field_name} has under {listed(list(usual))}; "
            f"give the item columns the same headings in both{option}.",
            field,
        )
