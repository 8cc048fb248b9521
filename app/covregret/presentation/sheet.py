"""A reply's figures in rows and columns, for pandas or a spreadsheet."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from covregret.errors import UnsupportedError
from covregret.presentation.estimate import Estimate

#: A spreadsheet takes a cell that starts so for a formula.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(T\d\d(:\d\d){0,2})?")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


@dataclass(frozen=True)
class Sheet:
    #: What a row is, such as "period".
    heading: str
    labels: Sequence[object]
    #: Each is a sequence of numbers, of any one type.
    columns: Mapping[str, Any]

    def csv(self) -> bytes:
        """With the byte order mark by which Excel knows UTF-8."""
        output = io.StringIO()
        rows = [[self.heading, *self.columns], *zip(self.labels, *self.columns.values(), strict=True)]
        csv.writer(output).writerows(map(_as_text, row) for row in rows)
        return output.getvalue().encode("utf-8-sig")

    def frame(self) -> Any:
        try:
            import pandas as pd
        except ImportError:
            raise UnsupportedError("to_frame needs pandas; pip install pandas, or save a .csv file.") from None
        index = pd.Index(self.labels, name=self.heading)
        if self.heading == "period" and all(_ISO_DATE.fullmatch(str(label)) for label in self.labels):
            dates = pd.to_datetime(index, format="ISO8601", errors="coerce")
            index = index if dates.hasnans else dates
        return pd.DataFrame(dict(self.columns), index=index)


def estimate_columns(name: str, figures: Sequence[Estimate | None]) -> dict[str, list[float | None]]:
    return {
        name: [each.estimate if each else None for each in figures],
        f"{name}_low": [each.interval[0] if each else None for each in figures],
        f"{name}_high": [each.interval[1] if each else None for each in figures],
    }


def figures_sheet(name: str, figures: Mapping[str, Estimate | None]) -> Sheet:
    known = {label: figure for label, figure in figures.items() if figure}
    return Sheet("figure", list(known), estimate_columns(name, list(known.values())))
