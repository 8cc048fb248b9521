"""JSON, with tables of numbers parsed straight into arrays."""

import json
import math
import re
from typing import Any

import numpy as np
import simdjson

from covregret.errors import MalformedError
from covregret.job import current_job
from covregret.text import quoted

#: Lists under these keys hold names or labels, which must not become floats.
_NOT_NUMBERS = frozenset({"edges", "index", "columns", "names"})
#: No table lies deeper in a request, so the standard parser takes over from here.
_DEEPEST = 5
#: simdjson looks a key up in time proportional to the number of keys, so larger objects go to the standard parser.
_MOST_KEYS = 2000
#: simdjson reports this length for any longer list.
_CAPPED_LENGTH = 0xFFFFFF
#: An opening bracket is a step of +1, and a closing one of -1.
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?')


class _NeedsCareError(Exception):
    """The quick path cannot vouch for this document."""


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise MalformedError(f"The JSON has the key {quoted(key)} twice in one object; keep one of them.")
        found[key] = value
    return found


def _require_shallow(text: bytes, above: int = 0) -> None:
    def depth(brackets: bytes) -> int:
        steps = np.frombuffer(brackets.translate(_STEPS, _NOT_BRACKETS), np.int8)
        level = deepest = above
        for start in range(0, len(steps), 2**20):
            levels = level + steps[start : start + 2**20].cumsum()
            level, deepest = int(levels[-1]), max(deepest, int(levels.max()))
        return deepest

    limits = current_job().limits
    # Brackets inside strings seldom matter, so the slower look is taken only before refusing.
    if limits.depth < math.inf and depth(text) > limits.depth:
        limits.require("depth", depth(_STRING.sub(b"", text)), "The nesting of the JSON")


class _Walk:
    """Converts a document, counting its brackets. A count short of the text's shows that as_buffer flattened a list."""

    def __init__(self) -> None:
        self.brackets = 0

    def value(self, node: Any, key: str, depth: int) -> Any:
        if isinstance(node, simdjson.Object):
            keys = list(node.keys())
            if depth >= _DEEPEST or len(keys) > _MOST_KEYS or len(set(keys)) < len(keys) or "\0" in "".join(keys):
                return self._plain(node, depth)
            self.brackets += "".join(keys).count("[")
            return {name: self.value(node[name], name, depth + 1) for name in keys}
        if isinstance(node, simdjson.Array):
            numbers = None if key in _NOT_NUMBERS else self._numbers(node)
            return self._plain(node, depth) if numbers is None else numbers
        self.brackets += node.count("[") if isinstance(node, str) else 0
        return node

    def _plain(self, node: Any, depth: int) -> Any:
        text = node.mini
        _require_shallow(text, depth)
        self.brackets += text.count(b"[")
        return json.loads(text, object_pairs_hook=_without_repeats)

    def _numbers(self, node: Any) -> Any:
        try:
            flat = np.frombuffer(node.as_buffer(of_type="d"))
            widths = set(map(len, node)) if len(flat) and isinstance(node[0], simdjson.Array) else None
        except (TypeError, ValueError):
            return None
        if widths is None:
            self.brackets += bool(len(flat))
            return flat if len(flat) else None
        width = widths.pop()
        if widths or len(flat) % width:
            return None
        self.brackets += 1 + len(flat) // width
        if len(node) not in (len(flat) // width, _CAPPED_LENGTH):
            raise _NeedsCareError
        return flat.reshape(-1, width)


def _count(body: bytes, character: str) -> int:
    codes, step = np.frombuffer(body, np.uint8), 2**18
    return sum(
        int(np.count_nonzero(codes[start : start + step] == ord(character))) for start in range(0, len(codes), step)
    )


def _quickly(body: bytes) -> Any:
    walk = _Walk()
    document = walk.value(simdjson.Parser().parse(body), "", 0)
    escaped_bracket = b"\\" in body and (b"\\u005b" in body or b"\\u005B" in body)
    if escaped_bracket or walk.brackets != _count(body, "["):
        raise _NeedsCareError
    return document


def parse_json(body: bytes, what: str = "The body") -> Any:
    limits = current_job().limits
    # Each value but the first follows a comma. Twice the cells leaves room for labels and for the problem.
    if len(body) > 4 * limits.cells and (values := _count(body, ",")) > 2 * limits.cells:
        limits.require("cells", values, f"The number of values in the JSON ({values:,})")
    try:
        return _quickly(body)
    except (_NeedsCareError, ValueError, RuntimeError):
        pass
    _require_shallow(body)
    # The standard parser also takes NaN, Infinity and UTF-16, and says where a document breaks.
    try:
        document = json.loads(body, object_pairs_hook=_without_repeats)
        if b"\\ud" in body or b"\\uD" in body or b"\xed" in body or b"\0" in body:
            # Half a surrogate pair parses, but no reply could carry it.
            json.dumps(document, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise MalformedError(
            f"{what} is not valid JSON ({error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}); "
            "correct it there."
        ) from None
    except RecursionError:
        raise MalformedError(f"{what} is nested too deeply; no request needs more than eight levels.") from None
    except ValueError:
        raise MalformedError(
            f"{what} is not valid JSON text; save it as UTF-8, with numbers of a usual length."
        ) from None
    return document
