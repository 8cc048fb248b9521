"""The bases of everything that is sent and replied, and refusals in plain words where a field is wrong."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from covregret.errors import InvalidInputError
from covregret.text import LONGEST_QUOTE, listed, nearest, quoted

Model = TypeVar("Model", bound=BaseModel)

#: Enough for every field of a request.
MOST_FIELDS_LISTED = 30
_CONFIG = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class Input(BaseModel):
    """Immutable, and strict about unknown fields."""

    model_config = ConfigDict(**_CONFIG) | ConfigDict(extra="forbid")

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise refusal(error) from None

    # Tells pydantic not to call __init__ for a nested model, which would lose the error's path.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, fields: Any) -> Any:
        for name in fields if isinstance(fields, dict) else ():
            if name not in cls.__pydantic_fields__:
                context = {"name": str(name), "known": list(cls.__pydantic_fields__), "kinds": _kinds_with(name, cls)}
                raise PydanticCustomError("unknown_field", "unknown", context)
        return fields


def _descendants(model: type[Input]) -> Iterator[type[Input]]:
    for child in model.__subclasses__():
        yield child
        yield from _descendants(child)


def _kinds_with(name: object, model: type[Input]) -> list[str]:
    """The kinds that have a field which `model` lacks. Kinds of one thing share a package."""
    if "kind" not in model.model_fields:
        return []
    package = model.__module__.rpartition(".")[0]
    siblings = [each.model_fields for each in _descendants(Input) if each.__module__.rpartition(".")[0] == package]
    kinds = [fields["kind"].default for fields in siblings if name in fields and "kind" in fields]
    # A model file's kind is never written in a request.
    return sorted({kind for kind in kinds if isinstance(kind, str)} - {"model_file"})


class Restated:
    """A field's parsed value that keeps what was `sent`, which is how it travels."""

    sent: Any


class Output(BaseModel):
    """Immutable, and never NaN or infinite."""

    model_config = _CONFIG


def validated(model: type[Model], fields: Any) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise refusal(error) from None


def unknown_field(
    name: str, known: Iterable[str], path: Iterable[str] = (), kinds: Sequence[str] = ()
) -> InvalidInputError:
    field = ".".join([*path, name[:LONGEST_QUOTE]]).encode(errors="replace").decode()
    names = list(known)
    choice = f"choose from {listed(names, MOST_FIELDS_LISTED)}."
    if kinds:
        remedy = f"it belongs to kind {' or '.join(map(quoted, kinds))}. For this kind, {choice}"
    elif near := nearest(name, names):
        remedy = f"did you mean '{near}'?"
    else:
        remedy = choice
    return InvalidInputError(f"{quoted(field)} is not a known field; {remedy}", field)


def refusal(error: ValidationError) -> InvalidInputError:
    """Pydantic's first complaint as one sentence that does not echo the input."""
    first = error.errors(include_input=False, include_url=False)[0]
    # A union's tag is in the path, but not in the request.
    path = [str(step)[:LONGEST_QUOTE] for step in first["loc"] if not str(step).startswith("<")]
    context = first.get("ctx", {})
    if first["type"] == "unknown_field":
        return unknown_field(context["name"], context["known"], path, context["kinds"])
    field = ".".join(path)
    subject = quoted(field) if field else "The request"
    if first["type"] == "missing":
        return InvalidInputError(f"{subject} is required; add it.", field)
    if first["type"] == "value_error":
        return InvalidInputError(f"{subject} {context['error']}.", field or None)
    if first["type"] in ("model_type", "model_attributes_type"):
        return InvalidInputError(f"{subject} should be an object with named fields.", field or None)
    return InvalidInputError(f"{subject} {first['msg'].removeprefix('Input ')}.", field or None)
