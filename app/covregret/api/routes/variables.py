"""The names of a model file's variables, among which the page's user ticks the first stage."""

import json
from typing import Any

from covregret.api.workers.intake import Body
from covregret.api.workers.tasks import fields_of
from covregret.declaring.question import with_files_read
from covregret.errors import InvalidInputError, TooLargeError
from covregret.problems.kinds.any_kind import Problem
from covregret.validation import Input, validated

#: A browser filters this many names between two keystrokes.
MOST_VARIABLES = 50_000


class _Request(Input):
    problem: Problem


def variable_names(body: Body) -> bytes:
    problem: Any = validated(_Request, with_files_read(_Request, fields_of(body, _Request))).problem
    if not (names := getattr(problem, "names", None)):
        raise InvalidInputError("The problem does not name its variables; add names, or send an LP or MPS file.")
    if len(names) > MOST_VARIABLES:
        raise TooLargeError(
            f"The model has {len(names):,} variables, and the page lists at most {MOST_VARIABLES:,}; use the command "
            "covregret two-stage, with --first-stage."
        )
    return json.dumps({"names": names}).encode()
