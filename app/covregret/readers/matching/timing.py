"""Signs that the rows of two tables have the same times, but not the same periods."""

from collections.abc import Sequence

from covregret.core.arrays import spread_rows
from covregret.notices import Notice
from covregret.readers.sheets.dates import parse_date
from covregret.readers.sheets.grid import SAMPLE_CELLS, Column, holds_dates
from covregret.readers.sheets.headings import words_of
from covregret.readers.table import Labels, Table, Timing, label_at

_EDGES = {"start": {"start", "starting", "begin", "beginning"}, "end": {"end", "ending", "he"}}


def timing_of(labels: Labels | None, sources: Sequence[Column]) -> Timing:
    """`sources` are the columns that the labels were made of."""
    if labels is None or not len(labels):
        return Timing()
    words = {word for column in sources for name in column.names for word in words_of(name)}
    texts = [str(label_at(labels, row)) for row in spread_rows(len(labels), SAMPLE_CELLS)]
    times = [time for text in texts if (time := parse_date(text, day_first=True) or parse_date(text, day_first=False))]
    edges = [edge for edge, marks in _EDGES.items() if words & marks]
    if not edges and any(" 24:00" in text for text in texts):
        edges = ["end"]
    edge = edges[0] if len(edges) == 1 else None
    if not any(clock.hour or clock.microsecond for clock, _ in times):
        return Timing(edge)
    has_zone = all(offset is not None for _, offset in times)
    is_utc = not any(offset for _, offset in times) if has_zone else bool(words & {"utc", "gmt"})
    return Timing(edge, is_utc, has_zone)


def other_dates_notices(field: str, label: Column | None, left_out: Sequence[Column]) -> list[Notice]:
    """The first dates are taken for the periods, though they may be those of a booking, or of a forecast's issue."""
    if label is None or label.names_periods or not holds_dates(label.cells):
        return []
    for column in (each for each in left_out if each.names_periods and holds_dates(each.cells)):
        for row in spread_rows(len(label.cells), SAMPLE_CELLS):
            one, other = (parse_date(each.cells[row], day_first=True) for each in (label, column))
            if one and other and one[0].date() != other[0].date():
                message = (
                    f"The periods of {field} were read from column {label.title}, and column {column.title} has other "
                    f"dates; name the right one in read.tables.{field}.period."
                )
                return [Notice(code="periods_doubtful", message=message)]
    return []


def _conflict(first: Table, other: Table) -> str | None:
    ours, theirs = first.timing, other.timing
    if ours.edge and theirs.edge and ours.edge != theirs.edge:
        return (
            f"{first.field_name} names each period by its {ours.edge}, and {other.field_name} by its {theirs.edge}, "
            "yet their rows were matched as they are written; name them in the same way."
        )
    if {ours.is_utc, theirs.is_utc} == {True, False} and not (ours.has_zone and theirs.has_zone):
        in_utc, local = (first, other) if ours.is_utc else (other, first)
        return (
            f"{in_utc.field_name} is in UTC and {local.field_name} may not be, yet their rows were matched by the "
            "clock; write every time with its zone in both, as in 2024-01-31 13:00+01:00."
        )
    return None


def timing_notices(tables: list[Table]) -> list[Notice]:
    conflicts = filter(None, (_conflict(tables[0], other) for other in tables[1:]))
    return [Notice(code="periods_doubtful", message=message) for message in conflicts]
