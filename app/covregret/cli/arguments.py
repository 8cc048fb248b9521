"""The commands and their flags. A flag's name is the request's field."""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import Any, NoReturn

from covregret import __version__

#: The Python function behind each command.
FUNCTIONS = {"archive": "from_archive", "problem": "from_problem", "demand": "from_demand"}
READ_FLAGS = ("missing", "from_prices", "percent", "columns", "sheet", "decimal", "day_first", "header", "encoding")


def with_flags(message: str) -> str:
    """A remedy names a request's field; here the user has a flag."""
    return re.sub(rf"\bread\.({'|'.join(READ_FLAGS)})\b", lambda found: "--" + found[1].replace("_", "-"), message)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        remedy = "put --columns after the files" if "required" in message and "--columns" in sys.argv else "see --help"
        self.exit(2, f"{self.prog}: {' '.join(message.split())}; {remedy}.\n")


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text[:40]!r} is not a number or JSON") from None


def _json_or_file(text: str) -> Any:
    return _json(text) if text.lstrip().startswith("{") else Path(text)


def _named_file(text: str) -> tuple[str, Path]:
    name, _, path = text.rpartition("=")
    return name or Path(path).stem, Path(path)


def _plot_file(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".svg", ".html"):
        raise argparse.ArgumentTypeError("the file's name must end in .png, .svg or .html")
    return Path(text)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError("a port is a number up to 65535")
    return int(text)


def _add_shared(command: argparse.ArgumentParser, *, estimates: bool) -> None:
    output = command.add_argument_group("output").add_argument
    output("--json", action="store_true", help="print the whole reply as JSON")
    output("--plot", type=_plot_file, metavar="FILE", help="write the charts (.png, .svg) or a whole report (.html)")
    output("--url", help="ask this server; its key, if any, comes from COVREGRET_API_KEY")
    if estimates:
        option = command.add_argument_group("estimating").add_argument
        option("--sense", choices=("min", "max"), help="max where the values are gains")
        option("--confidence", type=float, help="the level of the intervals (0.95)")
        option("--interval", choices=("auto", "iid", "serial", "clt"), help="how intervals are made (auto)")
        option("--time-limit", type=float, metavar="SECONDS")
    read = command.add_argument_group("reading files").add_argument
    read("--missing", choices=("error", "drop_rows"), help="what to do with an incomplete row (error)")
    read("--from-prices", action="store_true", help="turn the cost table into returns")
    read("--percent", action="store_true", help="divide the costs by 100")
    read("--columns", nargs="+", metavar="NAME", help="keep these columns; put it after the files")
    read("--sheet", metavar="NAME", help="a workbook's sheet, by name or by position from 0")
    read("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    read("--day-first", action=argparse.BooleanOptionalAction, help="whether 01/02/2024 is 1 February")
    read("--header", action=argparse.BooleanOptionalAction, help="whether a first row of numbers names the columns")
    read("--encoding", metavar="NAME", help="a text file's encoding")
    read("--read", type=_json, metavar="JSON", help='any read options, as in {"tables": {"costs": {"sheet": "Q1"}}}')


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="covregret", description="What does uncertainty in my costs cost me?")
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    problem: dict[str, Any] = {"type": _json_or_file, "help": "a JSON, MPS, QPS or LP file, or the JSON itself"}
    costs: dict[str, Any] = {"type": Path, "metavar": "COSTS", "help": "a table with a row for each period"}
    hindsight: dict[str, Any] = {"type": Path, "metavar": "FILE", "help": "the best decisions in hindsight"}
    distribution: dict[str, Any] = {"type": _json_or_file, "help": "a JSON file or the JSON itself, in place of COSTS"}

    def command(name: str, summary: str) -> Any:
        added = commands.add_parser(
            name, help=summary, description=summary, argument_default=argparse.SUPPRESS, allow_abbrev=False
        )
        if name != "serve":
            _add_shared(added, estimates=name != "inspect")
        return added.add_argument

    add = command("serve", "run the HTTP service")
    add("--host", default="127.0.0.1", help="the address to listen on (127.0.0.1)")
    add("--port", type=_port, default=8000, help="(8000)")
    add("--workers", type=int, default=1, metavar="N", help="server processes (1)")

    add = command("archive", "regret from a log of costs and the decisions that were best for them")
    add("costs", **costs)
    add(
        "decisions",
        nargs="?",
        default=None,
        type=Path,
        metavar="DECISIONS",
        help="leave out if COSTS is one long table of both",
    )
    add("--problem", **problem)
    add("--decision-at-mean", type=_json, metavar="JSON", help="the best decision at the mean cost")
    add("--bracket", action="store_true", help="also bound the regret over all feasible sets that fit")

    for name, summary in (
        ("problem", "regret from a problem and its costs"),
        ("saa", "the same, solving every scenario through cvxpy"),
    ):
        add = command(name, summary)
        add("problem", metavar="PROBLEM", **problem)
        add("costs", nargs="?", default=None, **costs)
        add("--distribution", **distribution)
        add("--scenarios", type=int, help="the most to draw")
        add("--seed", type=int)
        add("--tolerance", type=float, help="stop drawing at this half-width")
        add("--return-decisions", action="store_true", help="include each row's decision in --json")
    add("--decisions", **hindsight)

    add = command("compare", "which policy or forecast decides best")
    add("costs", **costs)
    add("--policy", action="append", type=_named_file, metavar="NAME=FILE", help="decisions that were taken; repeat it")
    add("--forecast", action="append", type=_named_file, metavar="NAME=FILE", help="predicted costs; repeat it")
    add("--problem", **problem)
    add("--decisions", **hindsight)
    add("--ties", choices=("any", "worst"), help="which of a forecast's tied decisions to score (any)")
    add("--seed", type=int)
    add("--return-gradient", action="store_true", help="include the SPO+ subgradients in --json")

    add = command("rolling", "predicted against realised regret through time")
    add("costs", **costs)
    add("--window", type=int, required=True, metavar="ROWS")
    add("--step", type=int, metavar="ROWS")
    add("--problem", **problem)
    add("--decisions", **hindsight)

    add = command("demand", "what not knowing demand costs, and the best fixed order")
    add("demand", type=Path, metavar="DEMAND", help="a table with a column for each item")
    add("orders", nargs="?", default=None, type=Path, metavar="ORDERS", help="what was really ordered")
    add("--underage", type=_json, required=True, help="the cost of a unit short: a number, or JSON by item")
    add("--overage", type=_json, required=True, help="the cost of a unit left over")

    add = command("bounds", "what holds before any solve, and how many rows are needed")
    add("costs", nargs="?", default=None, **costs)
    add("--distribution", **distribution)
    add("--problem", **problem)
    for constant in ("lipschitz", "curvature", "strong-convexity", "cost-norm", "decision-diameter", "tolerance"):
        add(f"--{constant}", type=float, metavar="X")

    command("inspect", "how a table is understood")("costs", **costs)
    return top
