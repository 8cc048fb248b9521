"""`covregret two-stage`, which finds the other SMPS files beside a core file."""

from pathlib import Path
from typing import Any

from covregret.declaring.command import Command
from covregret.errors import InvalidInputError
from covregret.text import listed

_ENDINGS = {"time": (".tim", ".time"), "stoch": (".sto", ".stoc", ".stoch")}


def _name_and_ending(path: Path) -> tuple[str, str]:
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    return plain.stem, plain.suffix.lower()


def _beside(core: Path, field: str) -> Path:
    name, _ = _name_and_ending(core)
    wanted = [(name, ending) for ending in _ENDINGS[field]]
    found = sorted(path for path in core.parent.glob("*") if _name_and_ending(path) in wanted)
    if len(found) > 1:
        names = listed([path.name for path in found])
        raise InvalidInputError(f"Several files could be the {field} file ({names}); choose one with --{field}.")
    if not found:
        raise InvalidInputError(
            f"There are no outcomes, and no {name}{_ENDINGS[field][0]} beside the model; give a table straight after "
            f"the model, or --distribution, or SMPS's file with --{field}."
        )
    return found[0]


def _as_request(typed: dict[str, Any]) -> dict[str, Any]:
    core = typed["problem"]
    if typed.keys() & {"outcomes", "distribution"} or not (isinstance(core, Path) and core.exists()):
        return typed
    return typed | {field: _beside(core, field) for field in _ENDINGS if field not in typed}


def _smps_flag(field: str) -> dict[str, dict[str, Any]]:
    text = f"With SMPS: the {field} file. By default, the {_ENDINGS[field][0]} file beside the core."
    return {f"--{field}": {"type": Path, "metavar": "FILE", "help": text}}


COMMAND = Command(
    positional=("problem", "outcomes?"),
    stand_ins={
        "first_stage": {
            "--first-stage": {
                "nargs": "+",
                "action": "extend",
                "metavar": "NAME",
                "help": "The variables that are fixed before the outcome is known, as in 'stock*'. A final * matches "
                "any ending. Put it after the files.",
            }
        },
        **{field: _smps_flag(field) for field in _ENDINGS},
    },
    flag_for_path={"first_stage": "--first-stage"},
    to_fields=_as_request,
)
