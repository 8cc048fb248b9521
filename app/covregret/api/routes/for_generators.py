"""Rewrites pydantic's schemas into forms from which client generators make working code."""

import json
from typing import Any

from covregret.problems.distributions import Normal
from covregret.problems.kinds.general import General

Schema = dict[str, Any]

#: The kinds of a problem and of a distribution that name none.
ASSUMED_KINDS = (General.model_fields["kind"].default, Normal.model_fields["kind"].default)
_HOLD_ONE = ("items", "additionalProperties")
_HOLD_SEVERAL = ("anyOf", "oneOf", "allOf", "prefixItems")


def for_generators(schemas: dict[str, Schema]) -> dict[str, Schema]:
    shared: dict[str, Schema] = {}
    tidied = {name: _tidied(schema, shared) for name, schema in schemas.items()}
    for name, schema in tidied.items():
        _share(name, schema, shared)
    return dict(sorted(shared.items()))


def _share(name: str, schema: Schema, shared: dict[str, Schema]) -> Schema:
    if shared.setdefault(name, schema) != schema:
        raise ValueError(f"Two different schemas have the title {name}; rename one.")
    return {"$ref": f"#/components/schemas/{name}"}


def _tidied(schema: Schema, shared: dict[str, Schema]) -> Schema:
    tidied = dict(schema)
    for key in _HOLD_ONE:
        if isinstance(schema.get(key), dict):
            tidied[key] = _inner(schema[key], shared)
    for key in _HOLD_SEVERAL:
        if key in schema:
            tidied[key] = [_inner(choice, shared) for choice in schema[key]]
    if "anyOf" in tidied:
        tidied["anyOf"] = _with_one_list(tidied["anyOf"])
    if "properties" in schema:
        required = schema.get("required", ())
        tidied["properties"] = {
            name: _tidied(_untitled(field if name in required else _optional(field)), shared)
            for name, field in schema["properties"].items()
        }
    return _with_d_last(tidied) if "d" in schema.get("properties", ()) else tidied


def _with_d_last(schema: Schema) -> Schema:
    """openapi-python-client reads a reply from a variable `d`, which a field of that name overwrites.

    That does no harm if nothing is left to read, neither a later field nor an unlisted one.
    """
    fields = dict(schema["properties"])
    fields["d"] = fields.pop("d")
    return schema | {"properties": fields, "additionalProperties": False}


def _untitled(schema: Schema) -> Schema:
    return {key: value for key, value in schema.items() if key != "title"}


def _inner(schema: Schema, shared: dict[str, Schema]) -> Schema:
    """Generators name a class after a title, and drop it if the title comes twice. So each is defined once."""
    if "title" in schema and schema.get("type") == "object":
        return _share(schema["title"], _tidied(schema, shared), shared)
    return _tidied(_untitled(schema), shared)


def _optional(field: Schema) -> Schema:
    """openapi-typescript makes callers send every field that has a `default`, as they must most `kind`s."""
    if "const" in field and field["const"] not in ASSUMED_KINDS:
        return field
    rest = {key: value for key, value in field.items() if key != "default"}
    if (default := field.get("default")) is None:
        return rest
    description = f"{field.get('description', '')} Default: {json.dumps(default)}.".lstrip()
    return rest | {"description": description, "x-default": default}


def _with_one_list(choices: list[Schema]) -> list[Schema]:
    """Generated Python takes any list for a union's first kind of list, so the kinds become one list of any item."""
    flat = [each for choice in choices for each in (choice["anyOf"] if choice.keys() == {"anyOf"} else [choice])]
    distinct = [choice for place, choice in enumerate(flat) if choice not in flat[:place]]
    lists = [choice for choice in distinct if choice.get("type") == "array" and "items" in choice]
    if len(lists) < 2:
        return distinct
    merged = {"type": "array", "items": {"anyOf": _with_one_list([choice["items"] for choice in lists])}}
    return [merged, *(choice for choice in distinct if choice not in lists)]
