"""How a question is asked on the command line. Every field of its request that is not listed here becomes a flag."""

import argparse
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any


def json_value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text[:40]!r} is not a number or JSON") from None


@dataclass(frozen=True)
class Command:
    #: The request's fields that are given without a flag, in order. A final "?" lets one be left out.
    positional: tuple[str, ...]
    #: A field, or a part of one, that is awkward to type, and the flags that stand for it, with options for argparse.
    stand_ins: Mapping[str, Mapping[str, Mapping[str, Any]]] = field(default_factory=dict)
    #: A path in the request that an error may name, and the flag to name in its place.
    flag_for_path: Mapping[str, str] = field(default_factory=dict)
    #: Turns what was typed into the request's fields, where the two differ.
    to_fields: Callable[[dict[str, Any]], dict[str, Any]] = dict
