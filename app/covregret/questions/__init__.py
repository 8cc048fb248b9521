"""The questions. Each is a file or a folder here that declares a `QUESTION`.

Its name is the command's, and the first line of its docstring is the command's summary. The routes, the OpenAPI
document, the commands and the page are all built from what is found here.
"""

import ast
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from covregret.declaring.question import Question


def _sources() -> dict[str, Path]:
    """Each question's module, and the file that holds its declaration."""
    here = Path(__file__).parent
    files = {path.stem: path for path in here.glob("[a-z]*.py")}
    folders = {path.parent.name: path for path in here.glob("[a-z]*/__init__.py")}
    return dict(sorted((files | folders).items()))


def command_summaries() -> dict[str, str]:
    """Read without importing any question, so that `covregret --help` is quick."""
    docstrings = {name: ast.get_docstring(ast.parse(path.read_bytes())) or "" for name, path in _sources().items()}
    return {name.replace("_", "-"): docstring.partition("\n")[0] for name, docstring in docstrings.items()}


def by_command(command: str) -> "Question[Any, Any]":
    module = import_module(f"{__name__}.{command.replace('-', '_')}")
    if not hasattr(module, "QUESTION"):
        raise ImportError(f"{module.__name__} is among the questions, so it must declare a QUESTION.")
    question: Question[Any, Any] = module.QUESTION
    return question


@cache
def by_function() -> "dict[str, Question[Any, Any]]":
    """Every question, by the name of its Python function."""
    return {question.function: question for question in map(by_command, _sources())}
