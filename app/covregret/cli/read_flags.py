"""The flags that say how files are read. Each is the field of `read` that has its name."""

import argparse
import json
import re
from typing import Any

_SWITCH = argparse.BooleanOptionalAction

READ_FLAGS: dict[str, dict[str, Any]] = {
    "missing": {"choices": ("error", "drop_rows", "zero"), "help": "What to do with an incomplete row (error)."},
    "from_prices": {"action": "store_true", "help": "Turn the cost table into returns."},
    "percent": {"action": "store_true", "help": "Divide the costs by 100."},
    "columns": {"nargs": "+", "metavar": "NAME", "help": "Keep these columns; put it after the files."},
    "sheet": {"metavar": "NAME", "help": "A workbook's sheet, by name or by position from 0."},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "The decimal mark, . or ,"},
    "day_first": {"action": _SWITCH, "help": "Whether 01/02/2024 is 1 February."},
    "header": {"action": _SWITCH, "help": "Whether a first row of numbers names the columns."},
    "encoding": {"metavar": "NAME", "help": "A text file's encoding."},
    "transpose": {"action": "store_true", "help": "The periods run across."},
    "fold": {"choices": ("day",), "help": "Turn one column through time into a row for each day."},
    "period": {"nargs": "+", "metavar": "NAME", "help": "A long table's period columns; put it after the files."},
    "item": {"nargs": "+", "metavar": "NAME", "help": "A long table's item columns; put it after the files."},
}


def flag_for(field: str) -> str:
    return "--" + field.replace("_", "-")


def _for_one_table(table: str, option: str) -> str:
    value = "NAME" if option == "sheet" else ["NAME"]
    return f"--read '{json.dumps({'tables': {table: {option: value}}})}'"


def with_flags(message: str) -> str:
    """A remedy names a request's field; here the user has a flag."""
    # A flag is for every file, and the bookings seldom have the sheet or the columns that the prices have.
    if message.startswith(("taken ", "known ")):
        message = re.sub(r"\bread\.(sheet|columns)\b", rf"read.tables.{message.split()[0]}.\1", message)
    own = r"\bread\.tables\.(\w+)\.(sheet|columns|period|item)\b"
    message = re.sub(own, lambda found: _for_one_table(found[1], found[2]), message)
    return re.sub(rf"\bread\.({'|'.join(READ_FLAGS)})\b", lambda found: flag_for(found[1]), message)
