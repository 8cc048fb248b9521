"""A question's arguments and flags, made from the fields of its request."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from covregret.cli.read_flags import READ_FLAGS, flag_for
from covregret.declaring.command import json_value
from covregret.declaring.question import Question
from covregret.presentation.reply import FILE_KINDS
from covregret.problems.table_field import is_table

#: These are given as a file, or as the JSON itself.
JSON_OR_FILE = {
    "problem": "A JSON, MPS, QPS or LP file, or the JSON itself.",
    "distribution": "A JSON file or the JSON itself.",
}
_URL_HELP = "Ask this server. Its key, if any, comes from COVREGRET_API_KEY."


def _json_or_file(text: str) -> Any:
    return json_value(text) if text.lstrip().startswith("{") else Path(text)


def _plot_file(text: str) -> Path:
    if Path(text).suffix.lower() not in FILE_KINDS:
        raise argparse.ArgumentTypeError(f"the file's name must end in one of {', '.join(FILE_KINDS)}")
    if not os.access(Path(text).parent, os.F_OK):  # said now, and not after an hour's work
        raise argparse.ArgumentTypeError("the file's folder does not exist; make it, or name another")
    return Path(text)


def _bare(annotation: Any) -> Any:
    """A type without its constraints, and without None as an alternative."""
    while get_origin(annotation) is Annotated or type(None) in get_args(annotation):
        annotation = get_args(annotation)[0]
    return annotation


def _options(name: str, field: FieldInfo) -> dict[str, Any]:
    """What argparse needs to read one field."""
    kind, text = _bare(field.annotation), (field.description or "").replace("%", "%%")
    if name in JSON_OR_FILE:
        return {"type": _json_or_file, "help": f"{text} {JSON_OR_FILE[name]}"}
    if is_table(field):
        return {"type": Path, "metavar": "FILE", "help": text}
    if kind is bool:
        return {"action": "store_true", "help": text}
    if not field.is_required() and field.default is not None and not field.default_factory:
        text += f" The default is {field.default}."
    if get_origin(kind) is Literal:
        return {"choices": get_args(kind), "help": text}
    if kind in (int, float, str):
        return {"type": kind, "metavar": "TEXT" if kind is str else "N", "help": text}
    return {"type": json_value, "metavar": "JSON", "help": text}


def _add_output_flags(command: argparse.ArgumentParser) -> Callable[..., object]:
    output = command.add_argument_group("output").add_argument
    output("--json", action="store_true", help="Print the whole reply as JSON.")
    output(
        "--plot",
        type=_plot_file,
        metavar="FILE",
        help="Write the report (.html), its charts (.png, .svg), its main table (.csv) or the reply (.json).",
    )
    return output


def add_job_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("id", metavar="ID", help="What --detach printed.")
    command.add_argument("--url", required=True, help=_URL_HELP)
    instead = command.add_mutually_exclusive_group().add_argument
    instead("--status", action="store_true", help="Say how far it has come, without waiting.")
    instead("--delete", action="store_true", help="Stop it, and forget it and its result.")
    _add_output_flags(command)


def add_flags(command: argparse.ArgumentParser, question: Question[Any, Any]) -> None:
    fields = dict(question.request.model_fields)
    for written in question.command.positional:
        name = written.removesuffix("?")
        optional: dict[str, Any] = {"nargs": "?", "default": None} if written.endswith("?") else {}
        options = _options(name, fields.pop(name)) | optional
        options["metavar"] = name.upper()
        command.add_argument(name, **options)
    stand_ins = question.command.stand_ins
    for flags in stand_ins.values():
        for flag, stated in flags.items():
            command.add_argument(flag, **stated)
    for name, field in fields.items():
        if name != "read" and name not in stand_ins:
            command.add_argument(flag_for(name), required=field.is_required(), **_options(name, field))

    output = _add_output_flags(command)
    output("--url", help=_URL_HELP)
    output("--job", action="store_true", help="Run it there as a job and wait, so as to outlast a proxy's timeout.")
    output("--detach", action="store_true", help="Start it there as a job, and print its id for `covregret job`.")
    if "read" in fields:
        read = command.add_argument_group("reading files").add_argument
        for name, options in READ_FLAGS.items():
            read(flag_for(name), **options)
        read("--read", type=json_value, metavar="JSON", help='Any read options: {"tables": {"costs": {"sheet": "Q1"}}}')
