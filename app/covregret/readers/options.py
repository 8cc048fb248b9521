"""The `read` field of a request."""

from typing import Any, Literal

from pydantic import SerializerFunctionWrapHandler, field_validator, model_serializer

from covregret.errors import InvalidInputError
from covregret.problems.fields import Names
from covregret.text import listed, quoted
from covregret.validation import Input


class TableOptions(Input):
    """How to read a table."""

    missing: Literal["error", "drop_rows", "zero"] = "error"
    """What to do with a row that lacks a cell, or a partner in another table. Costs take zero only from `tables`."""
    from_prices: bool = False
    """Turn the cost table into simple returns, each labelled with its later row. Other tables lose their first row."""
    percent: bool = False
    """Divide costs and predicted costs by 100. A cell that carries a percent sign is divided only once."""
    columns: Names | None = None
    """Keep these columns. Under several header rows, a name from any of them selects."""
    sheet: str | int | None = None
    """A workbook's sheet, by name or by position from 0. By default the first visible one."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where a file leaves it open."""
    header: bool | None = None
    """Whether a file's first row names its columns, where that row holds numbers."""
    encoding: str | None = None
    """A text file's encoding, such as shift_jis, where it is neither Unicode nor Windows-1252."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February, where the dates leave it open."""
    transpose: bool = False
    """The periods run across, and each row is a variable."""
    fold: Literal["day"] | None = None
    """Turn one column of values through time into a row for each day and a column for each time of day."""
    period: Names | None = None
    """The headings of a long table's period columns, where the guess is wrong."""
    item: Names | None = None
    """The headings of a long table's item columns, where the guess is wrong."""

    @field_validator("period", "item", mode="before")
    @classmethod
    def _one_heading_is_a_list(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value

    @model_serializer(mode="wrap")
    def _without_unused_layouts(self, write: SerializerFunctionWrapHandler) -> Any:
        """Keeps the published default of `read` as it was released."""
        layouts = ("transpose", "fold", "period", "item")
        return {name: value for name, value in write(self).items() if value or name not in layouts}


class ReadOptions(TableOptions):
    """How to read the tables."""

    tables: dict[str, TableOptions] = {}
    """Other values of these options for one table, by its field's name."""

    def for_archive(self) -> TableOptions:
        """The options of a long table."""
        return self._for_table("archive", first=True)

    def for_tables(self, fields: list[str]) -> list[TableOptions]:
        """The options of each table; the first is the cost table."""
        for field in self.tables:
            if field not in fields and field != "archive":
                raise InvalidInputError(
                    f"read.tables names {quoted(field)}, which was not sent; use one of {listed(fields)}.",
                    "read.tables",
                )
        return [self._for_table(field, first=position == 0) for position, field in enumerate(fields)]

    def _for_table(self, field: str, *, first: bool) -> TableOptions:
        changes: dict[str, object] = {}
        if self.from_prices and not first:
            changes["from_prices"] = False
        if self.percent and not holds_costs(field) and field != "outcomes":
            changes["percent"] = False
        if self.missing == "zero" and holds_costs(field):
            changes["missing"] = "error"
        if field == "known":
            changes |= {"columns": None, "fold": None, "transpose": False}
        if own := self.tables.get(field):
            changes |= {name: getattr(own, name) for name in own.model_fields_set}
        return self.model_copy(update=changes) if changes else self


def holds_costs(field: str) -> bool:
    return field in ("costs", "distribution.values") or field.endswith(".predicted_costs")


def leads(field: str) -> bool:
    """Whether the table is the one that a request's others are lined up with."""
    return field in ("costs", "demand", "outcomes", "distribution.values")


def is_read_by_name(field: str) -> bool:
    """Whether the problem picks the table's columns, and so may want one that sums up the others."""
    return field in ("known", "outcomes")


def holds_quantities(field: str) -> bool:
    return field in ("demand", "orders") or allows_booleans(field)


def assumes_zeros(field: str, options: TableOptions) -> bool:
    """Whether a period and an item with no line in a long table are 0, with a warning."""
    return holds_quantities(field) and "missing" not in options.model_fields_set


def allows_booleans(field: str) -> bool:
    return field == "taken" or field.endswith("decisions")
