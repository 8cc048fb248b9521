"""A remedy names a route or a request's field. In a shell the user has a command or a flag."""

import re
from typing import Any

from covregret.cli.read_flags import flag_for, with_flags
from covregret.declaring.question import Question
from covregret.presentation.remedies import FUNCTIONS, without_routes

_COMMANDS = {route: f"`covregret {route.rpartition('/')[2]}`" for route in FUNCTIONS}
#: A field is known by its verb, since most are plain words too.
_ASKED_FIELD = re.compile(r"\b(set|raise|lower|send|make|or|in) ([a-z_]+)(?=[,.;]| (?:to|or|with|if|shorter)\b)")


def in_shell_terms(message: str, question: Question[Any, Any]) -> str:
    command = question.command
    for path, flag in command.flag_for_path.items():
        message = message.replace(path, flag)
    not_flags = {"read", *command.stand_ins, *(name.removesuffix("?") for name in command.positional)}
    flags = question.request.model_fields.keys() - not_flags

    def as_flag(found: re.Match[str]) -> str:
        verb, field = found.groups()
        return f"{'add' if verb == 'send' else verb} {flag_for(field)}" if field in flags else found[0]

    return without_routes(with_flags(_ASKED_FIELD.sub(as_flag, message)), _COMMANDS)
