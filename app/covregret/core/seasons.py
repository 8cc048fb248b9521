"""Patterns by hour, weekday or month that come back in the rows which did not suggest them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from covregret.core.arrays import Floats, Integers
from covregret.core.sampling.intervals import SamplingError

Pattern = Literal["hour", "weekday", "month"]
Dates = NDArray[np.datetime64]

#: Each is scored by what the others show. More would cost solves, and gain little.
MOST_FOLDS = 5
#: Fewer rows show no pattern for certain.
FEWEST_ROWS = 24
#: The columns that are searched, those with the widest spread first, and the rows.
MOST_COLUMNS, MOST_ROWS = 32, 5000
#: The chance of seeing a pattern in rows that have none.
FALSE_PATTERN = 0.01
#: A pattern that explains less of a column's variance is not worth a mention.
LEAST_EXPLAINED = 0.03
#: Days in each pattern's cycle, and the fewest cycles that can show it.
_CYCLES: dict[Pattern, tuple[float, float]] = {"hour": (1, 4), "weekday": (7, 4), "month": (365.25, 1.9)}


@dataclass(frozen=True)
class Seasons:
    pattern: Pattern
    #: Each row's hour, weekday or month, and its fold, which is a run of whole cycles.
    seasons: Integers
    folds: Integers

    def splits(self, *, by_season: bool) -> Iterator[tuple[Integers, Integers]]:
        """Rows to learn from, and rows to score. A season that no other fold has is learnt from all their rows."""
        for fold in np.unique(self.folds):
            others, own = np.flatnonzero(self.folds != fold), np.flatnonzero(self.folds == fold)
            if not by_season:
                yield others, own
                continue
            for season in np.unique(self.seasons[own]):
                alike = others[self.seasons[others] == season]
                yield alike if len(alike) else others, own[self.seasons[own] == season]

    def all_splits(self, *, by_season: bool) -> list[tuple[Integers, Integers]]:
        """The same with no folds, so that the rows which are scored are those learnt from."""
        seasons = self.seasons * by_season
        return [(rows, rows) for rows in (np.flatnonzero(seasons == season) for season in np.unique(seasons))]

    def _squared_errors(self, values: Floats, *, by_season: bool) -> Floats:
        errors = np.empty(values.shape)
        for learnt, scored in self.splits(by_season=by_season):
            errors[scored] = (values[scored] - values[learnt].mean(axis=0)) ** 2
        return errors

    def is_clear_in(self, values: Floats) -> bool:
        """Whether the season's mean forecasts some column clearly better than the plain mean does."""
        plain = self._squared_errors(values, by_season=False)
        gains = (plain - self._squared_errors(values, by_season=True)).T.copy()
        means = gains.mean(axis=1)
        if not len(columns := np.flatnonzero(means > LEAST_EXPLAINED * plain.mean(axis=0))):
            return False
        # Only the low end is read, so it may take the whole of the chance.
        sampling = SamplingError(gains[columns], 1 - 2 * FALSE_PATTERN / len(means), "auto")
        return any(sampling.figure(at, means[column]).low > 0 for at, column in enumerate(columns))


def _candidates(dates: Dates) -> Iterator[Seasons]:
    days = (dates - dates.min()) / np.timedelta64(1, "D")
    span = days.max() * len(days) / (len(days) - 1)
    units: dict[Pattern, tuple[str, int]] = {"hour": ("h", 24), "weekday": ("D", 7), "month": ("M", 12)}
    for pattern, (unit, count) in units.items():
        length, fewest = _CYCLES[pattern]
        seasons = dates.astype(f"datetime64[{unit}]").astype(np.intp) % count
        # Monthly rows fall on many weekdays, which are then no pattern of theirs.
        if span >= fewest * length and np.ptp(seasons) and np.median(np.diff(np.unique(days))) < length / 2:
            # A day's grace keeps a date with its own year, whether or not that is a leap year.
            _, cycles = np.unique((days + (length > 7)) // length, return_inverse=True)
            if cycles.max():
                yield Seasons(pattern, seasons, cycles * min(MOST_FOLDS, cycles.max() + 1) // (cycles.max() + 1))


def clear_patterns(dates_of: Callable[[Integers], Dates | None], values: Floats) -> list[Seasons]:
    """`dates_of` reads some rows' dates. That is slow, so all are read only once a sample has shown a pattern."""
    n = len(values)
    # Evenly spread rows could all fall on one weekday.
    rows = np.arange(n) if n <= MOST_ROWS else np.sort(np.random.default_rng(0).choice(n, MOST_ROWS, replace=False))
    if n < FEWEST_ROWS or (dates := dates_of(rows)) is None:
        return []
    sample = values[rows]
    sample = sample[:, np.argsort(-sample.std(axis=0), kind="stable")[:MOST_COLUMNS]]
    clear = [found.pattern for found in _candidates(dates) if found.is_clear_in(sample)]
    if not clear or (dates := dates_of(np.arange(n))) is None:
        return []
    return [found for found in _candidates(dates) if found.pattern in clear]
