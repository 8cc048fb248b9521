"""The base of every reply. A loss is negative, and a field is null where it does not apply or cannot be known."""

from typing import Any

from covregret.notices import Notice
from covregret.presentation.charts import Chart
from covregret.presentation.summary import Summary
from covregret.validation import Output


class Reply(Output):
    warnings: list[Notice]
    """What the reader should know before trusting the figures."""

    def _summary(self) -> Summary:
        """The reply in a sentence and a few small tables. Every reply has one."""
        raise NotImplementedError(f"{type(self).__name__} needs a _summary method.")

    def _charts(self) -> list[Chart]:
        return []

    def __str__(self) -> str:
        return self._summary().text()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return self._summary().html()
