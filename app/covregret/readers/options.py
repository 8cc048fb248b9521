"""The `read` field of a request."""

from typing import Literal

from covregret.errors import InvalidInputError
from covregret.problems.fields import Names
from covregret.text import listed, quoted
from covregret.validation import Input


class TableOptions(Input):
    """How to read a table."""

    missing: Literal["error", "drop_rows"] = "error"
    """What to do with a row that lacks a cell, or a partner in another table."""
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
        if self.percent and not holds_costs(field):
            changes["percent"] = False
        if own := self.tables.get(field):
            changes |= {name: getattr(own, name) for name in own.model_fields_set}
        return self.model_copy(update=changes) if changes else self


def holds_costs(field: str) -> bool:
    return field in ("costs", "distribution.values") or field.endswith(".predicted_costs")


def allows_booleans(field: str) -> bool:
    return field == "taken" or field.endswith("decisions")
