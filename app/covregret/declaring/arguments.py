"""The types of the Python functions' arguments, and the check on their names."""

import os
from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter, signature
from typing import Any, Literal, ParamSpec, TypeAlias, TypeVar

from covregret.errors import InvalidInputError
from covregret.readers.models.cvxpy_door import CvxpyProblem
from covregret.validation import Input, unknown_field

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

Sense: TypeAlias = Literal["min", "max"]
IntervalChoice: TypeAlias = Literal["auto", "iid", "serial", "clt"]
#: Only a path object opens a file; a string never does.
FileLike: TypeAlias = os.PathLike[str]
#: An array, a list of rows, a dict of columns, a file, or a frame from any library; no one type covers them.
TableLike: TypeAlias = Any
#: A number for all columns, a list or an array, or a dict or a series by column name.
ByColumnLike: TypeAlias = Any
ProblemLike: TypeAlias = Input | Mapping[str, Any] | FileLike | CvxpyProblem
DistributionLike: TypeAlias = Input | Mapping[str, Any]
ReadLike: TypeAlias = Mapping[str, Any]


def refusing_by_name(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """An unknown or a missing keyword is refused as the service refuses it, and not by a TypeError."""
    parameters = signature(function).parameters
    required = [
        name for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY and each.default is Parameter.empty
    ]

    @wraps(function)
    def checked(*positional: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for name in keywords:
            if name not in parameters:
                raise unknown_field(name, parameters)
        for name in required:
            if name not in keywords:
                raise InvalidInputError(f"'{name}' is required; add it.", name)
        return function(*positional, **keywords)

    return checked
