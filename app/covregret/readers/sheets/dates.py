"""Row labels as dates, in the spellings that people and programs write."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from covregret.readers.table import Labels

Times = NDArray[np.int64]

#: Four digits outside these years are taken for a plain number.
CALENDAR_YEARS = range(1800, 2200)
#: A two-digit year from this one on is in the 1900s, as in POSIX.
FIRST_SHORT_YEAR_OF_1900S = 69
#: The digits of a time since 1970: ten in seconds, up to thirteen in milliseconds, and so on.
SECONDS_DIGITS, MILLISECONDS_DIGITS, MICROSECONDS_DIGITS, NANOSECONDS_DIGITS = 10, 13, 16, 19
#: 1990 and 2040 in seconds since 1970. A number that no heading calls a date is a time only between them.
FIRST_LIKELY_SECOND, LAST_LIKELY_SECOND = 631_152_000, 2_208_988_800
#: A longer label is text, and is not worth matching against the patterns.
LONGEST_DATE = 80
_EPOCH, _TICK = datetime(1970, 1, 1), timedelta(microseconds=1)
# English, German, French, Spanish, Italian and Dutch, with their usual short forms.
_MONTH_NAMES = (
    "jan january januar jän janv janvier ene enero gen gennaio januari",
    "feb february februar fév févr février febrero febbraio februari",
    "mar march mär märz mrz mars marzo mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio mei",
    "jun june juni juin junio giu giugno",
    "jul july juli juil juillet julio lug luglio",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre set settembre",
    "oct october okt oktober octobre octubre ott ottobre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre dicembre",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(?:t|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap]m)?\s*([a-z]{1,4}|[+-]\d\d(?::?\d\d)?)?$"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2}
_ZONES |= {"eest": 3, "jst": 9, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_FILLERS = re.compile(r"^fy ?|(?<= )del? |[日月年]$")
#: Jan-30 is a month of 2030, or a day of some year.
_YEAR_OR_DAY = re.compile(r"[^\W\d]+\W+\d\d|\d\d\W+[^\W\d]+\.?")
_PERIOD = re.compile(r"(\d{4})[-/ ]?([mqw])(\d{1,2})|([qw])(\d{1,2})[-/ ](\d{4})")
#: Between two ISO dates, as pandas writes a week.
_ISO_RANGE = re.compile(r"(?<=\d{4}-\d\d-\d\d)/(?=\d{4}-)")
_PARTS = re.compile(r"(\d{1,4})(?:st|nd|rd|th)?|([^\W\d_]+)")
_SHAPE = re.compile(r"\w+(?:(?:[-/., ] ?)\w+){1,2}\.?|\d\d?[a-z]{3}\d{2,4}")


@dataclass(frozen=True)
class Reading:
    """One way to read a column of labels, in microseconds."""

    clock: Times
    #: Set where the labels state their time zone.
    universal: Times | None = None

    @property
    def order(self) -> Times:
        return self.clock if self.universal is None else self.universal


def ticks_in_a_second(time: float) -> int | None:
    """The unit in which a number is a likely time since 1970, if there is one."""
    units = (1, 10**3, 10**6, 10**9)
    return next((ticks for ticks in units if FIRST_LIKELY_SECOND <= time / ticks < LAST_LIKELY_SECOND), None)


def _year(text: str) -> int:
    if len(text) == 4:
        return int(text)
    if len(text) != 2:
        raise ValueError(text)
    century = 2000 if int(text) < FIRST_SHORT_YEAR_OF_1900S else 1900
    return century + int(text)


def _from_digits(text: str) -> datetime:
    if len(text) in (4, 6, 8) and int(text[:4]) in CALENDAR_YEARS:
        return datetime(int(text[:4]), int(text[4:6] or 1), int(text[6:] or 1))
    if len(text) == SECONDS_DIGITS:
        return _EPOCH + timedelta(seconds=int(text))
    if SECONDS_DIGITS < len(text) <= MILLISECONDS_DIGITS:  # as pandas writes dates to JSON
        return _EPOCH + timedelta(milliseconds=int(text))
    if len(text) in (MICROSECONDS_DIGITS, NANOSECONDS_DIGITS):
        return _EPOCH + int(text[:MICROSECONDS_DIGITS]) * _TICK
    raise ValueError(text)


def _day(text: str, day_first: bool) -> datetime:
    if text.isdigit():
        return _from_digits(text)
    if period := _PERIOD.fullmatch(text):
        year, unit, count = period.group(1, 2, 3) if period[1] else period.group(6, 4, 5)
        if unit == "w":
            return datetime.fromisocalendar(int(year), int(count), 1)
        return datetime(int(year), int(count) if unit == "m" else 3 * int(count) - 2, 1)
    if not _SHAPE.fullmatch(text):
        raise ValueError(text)
    parts = _PARTS.findall(text)
    numbers, words = [number for number, _ in parts if number], [word for _, word in parts if word]
    if words:
        (month,) = (_MONTHS[word] for word in words)
        if len(numbers) == 2 and len(numbers[0]) == 4:
            year, day = numbers
        else:
            year = numbers[-1]
            day = numbers[0] if len(numbers) > 1 else "1"
        return datetime(_year(year), month, int(day))
    if len(numbers) == 2 and "." not in text and "," not in text:
        year, month_text = sorted(numbers, key=len, reverse=True)
        return _from_digits(year + month_text.zfill(2))
    first, second, third = numbers
    if len(first) == 4:
        return datetime(int(first), int(second), int(third))
    day, month_text = (first, second) if day_first else (second, first)
    return datetime(_year(third), int(month_text), int(day))


def _offset(zone: str | None) -> timedelta | None:
    if zone and not zone.isalpha():
        return datetime.fromisoformat(f"2000-01-01T00:00{zone}").utcoffset()
    return timedelta(hours=_ZONES[zone]) if zone in _ZONES else None


def parse_date(label: object, *, day_first: bool) -> tuple[datetime, timedelta | None] | None:
    """The clock time that a label spells, and its offset from universal time if it states one."""
    text = str(label).strip()
    if len(text) > LONGEST_DATE:
        return None
    if "/" in text:
        text = _ISO_RANGE.split(text)[0]
    try:
        if len(text) >= 10 and text[4] == text[7] == "-" and "#" not in text:
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=None), moment.utcoffset()
    except ValueError:
        pass
    # A period written as "start - end" is labelled by its start.
    text, _, count = _WEEKDAY.sub("", text.lower().split(" - ")[0].lstrip("'")).partition(" #")
    text = _FILLERS.sub("", text).replace("年", "-").replace("月", "-").replace("日", "")
    try:
        # "#3" is the third hour or week, which only has to sort.
        ticks = int(count or 0) * _TICK
        if not (clock := _CLOCK.search(text)):
            is_universal = text.isdigit() and len(text) >= SECONDS_DIGITS
            return _day(text, day_first) + ticks, timedelta() if is_universal else None
        hour, minute, second, fraction, half, zone = clock.groups()
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        since = timedelta(hours=hours, minutes=int(minute), seconds=float(f"{second or 0}.{fraction or 0}"))
        return _day(text[: clock.start()], day_first) + since + ticks, _offset(zone)
    except (ValueError, KeyError, IndexError, OverflowError):
        return None


def is_date(label: object) -> bool:
    return bool(parse_date(label, day_first=True) or parse_date(label, day_first=False))


def _reading(labels: list[object], day_first: bool) -> Reading | None:
    clock, offsets = [], []
    for label in labels:
        if (parsed := parse_date(label, day_first=day_first)) is None:
            return None
        moment, offset = parsed
        clock.append((moment - _EPOCH) // _TICK)
        if offset is not None:
            offsets.append(offset // _TICK)
    times = np.array(clock, dtype=np.int64)
    return Reading(times, times - np.array(offsets) if len(offsets) == len(clock) else None)


def _every_month(times: Times) -> bool:
    return bool(np.diff(np.unique(times)).max() <= timedelta(days=31) // _TICK)


def readings(labels: Labels, day_first: bool | None) -> list[Reading]:
    """The ways to read the labels as dates: none, one, or two where day and month could be swapped."""
    if labels.dtype.kind == "M":
        return [] if np.isnat(labels).any() else [Reading(labels.astype("datetime64[us]").astype(np.int64))]
    if not len(labels) or not is_date(labels[0]):
        return []
    texts = labels.tolist()
    sample, first = str(texts[0]).strip(), _reading(texts, day_first is not False)
    if first and _YEAR_OR_DAY.fullmatch(sample):
        # Read as years, a run of days goes back and forth.
        steps = np.diff(first.clock[np.sort(np.unique(first.clock, return_index=True)[1])])
        return [first] if (steps > 0).all() or (steps < 0).all() or _every_month(first.clock) else []
    if day_first is not None:
        return [first] if first else []
    # Nobody writes the month first with dots.
    if first and not re.match(r"\d{1,2}[-/ ]\d{1,2}[-/ ]", sample):
        return [first]
    second = _reading(texts, day_first=False)
    if first and second and np.array_equal(first.clock, second.clock):
        return [first]
    return [found for found in (first, second) if found]
