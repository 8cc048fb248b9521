"""The base of the problem kinds and distributions, whose help() shows their fields and nothing of pydantic."""

import inspect
import textwrap
from typing import TYPE_CHECKING, Any, ClassVar, dataclass_transform

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

from covregret.validation import Input

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

HELP_WIDTH = 100


# Type checkers then read the fields as the keyword parameters, and reject any other.
@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(Field,))
class _Unlisted(ModelMetaclass):
    def __dir__(self) -> list[str]:
        """help() prints whatever this lists. The attributes themselves keep working."""
        return []


def _keep_summary_only(schema: dict[str, Any]) -> None:
    """OpenAPI describes each field itself, and has no use for an example in Python."""
    schema["description"] = schema["description"].split("\n\n")[0]


class Documented(Input, metaclass=_Unlisted):
    """A subclass's docstring is a summary and an example. Its fields are listed between the two."""

    model_config = ConfigDict(json_schema_extra=_keep_summary_only)

    __signature__: ClassVar[inspect.Signature]

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        parameters, lines = [], ["Fields:"]
        for name, field in sorted(cls.model_fields.items(), key=lambda item: _place_in_help(*item)):
            default = inspect.Parameter.empty if field.is_required() else field.default
            parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
            note = "required" if field.is_required() else f"default {default!r}"
            line = f"{name} ({note}): {field.description}"
            lines.append(textwrap.fill(line, HELP_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8))
        summary, *example = inspect.cleandoc(cls.__doc__ or "").split("\n\n", 1)
        cls.__doc__ = "\n\n".join([summary, "\n".join(lines), *example])
        cls.__signature__ = inspect.Signature(parameters)


def _place_in_help(name: str, field: FieldInfo) -> tuple[bool, bool]:
    """Required fields come first, and the two that every kind has come last."""
    return not field.is_required(), name in ("names", "kind")
