"""What the files showed of themselves, so that a report can speak in their currency and their period."""

from covregret.validation import Output


class Inputs(Output):
    """What the tables showed. Nothing here is guessed, and nothing here changes a figure."""

    rows: int
    """The number of rows that were used."""
    rows_differ: bool = False
    """Whether the problem changes from row to row, through known or through options that were not on offer."""
    currency: str | None = None
    """As the cells or the headings of the costs write it; null unless all show the same one."""
    period: str | None = None
    """hour, day, week, month, quarter or year, where the dates' spacing or the labels' heading shows it."""
    first: str | int | None = None
    """The first row's label, where the labels are dates or periods."""
    last: str | int | None = None
    """The last row's label."""
    labels: list[str | int] | None = None
    """With return_decisions: the label of each row of decisions, if the rows have labels."""
