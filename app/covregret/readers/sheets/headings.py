"""What a column's name says of its part in a table."""

import re
from functools import lru_cache
from typing import Literal

from covregret.readers.sheets.cells import is_currency

#: A date or an index is never a value. A period or an item may be one: day and night can each have a price.
Heading = Literal["date", "index", "period", "item"]

#: Only this much of a name is searched for words; a longer one is a description.
LONGEST_HEADING = 60
_DATES = frozenset("date dates datum fecha datetime timestamp yyyymm yyyymmdd 日付 日期 дата".split())
_INDEXES = frozenset(["unnamed 0", "id", "row", "rowid", "nr", "obs", "level 0", "scenario", "sku"])
_PERIODS = frozenset(
    "day week month quarter year hour minute time period periodid slot t n no step index ts unix epoch weekday wk "
    "yr fy hr kw "
    "tag woche monat quartal jahr stunde zeit jour semaine mois année annee heure día dia semana mes año ano hora "
    "giorno mese anno ora dag maand jaar uur".split()
)
_OF_A_PERIOD = frozenset(
    "fiscal iso calendar trade trading delivery settlement business ending beginning start end of the utc local "
    "nr num number key id idx ms".split()
)
#: As in open_time, created_at or starttime. These may also name a duration, so the cells must agree.
_MOMENT = re.compile(
    r"(.* )?((open|close|start|end|event|trade|unix|date)?(time|timestamp|ts|epoch)|(?<!to )date|dt|\w+ed at|created)"
    r"( (utc|unix|s|ms|us|ns))*"
)
_COUNTERS = frozenset("no nr num number key id idx index".split())
_KEYS = frozenset("id key code sku".split())
_ITEMS = frozenset(
    "item name asset ticker symbol product sku variable route lane edge stock mode option store permno article "
    "material supplier security carrier haulier vendor origin destination equipment".split()
)
_MONEY = frozenset("price prices rate rates cost costs spend paid tariff preis kosten betrag".split())
_QUANTITIES = frozenset("quantity qty volume units loads trucks pallets menge".split())
_REFERENCES = frozenset("id po ref reference invoice".split())
_DOCUMENTS = frozenset("booking order shipment trade load".split())


@lru_cache(maxsize=2**12)
def words_of(name: str) -> list[str]:
    """DateKey, date_key and "Date key" are the same two words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[:LONGEST_HEADING]).casefold())


def names_periods(name: str) -> bool:
    return heading(name) in ("date", "period", "index") and bool(
        set(words_of(name)) & (_PERIODS | _DATES) - {"index", "no"}
    )


def may_name_moments(name: str) -> bool:
    return bool(_MOMENT.fullmatch(" ".join(words_of(name))))


def names_money(name: str) -> bool:
    words = words_of(name)
    return not _MONEY.isdisjoint(words) or any(map(is_currency, [*words, *name[:LONGEST_HEADING]]))


def names_quantities(name: str) -> bool:
    return not _QUANTITIES.isdisjoint(words_of(name))


def names_a_reference(name: str) -> bool:
    """Of one booking or trade, as in "PO" or "Booking no", and not of a carrier or a product."""
    words = set(words_of(name))
    return bool(words) and words <= _REFERENCES | _DOCUMENTS | _COUNTERS and bool(words - _DOCUMENTS)


def names_items(name: str) -> bool:
    words = words_of(name)
    return bool(words) and words[0] in _ITEMS and set(words[1:]) <= _KEYS | {"name", "no", "number"}


@lru_cache(maxsize=2**12)
def heading(name: str) -> Heading | None:
    words = words_of(name)
    own = set(words) - _OF_A_PERIOD
    if own & _DATES and own <= _DATES | {"time"}:
        return "date"
    if own and own <= _PERIODS:
        return "index" if name.casefold() == "no." or (len(words) > 1 and words[-1] in _COUNTERS) else "period"
    if name == "#" or " ".join(words) in _INDEXES or (len(words) == 2 and words[1] in _KEYS):
        return "index"
    return "item" if names_items(name) else None
