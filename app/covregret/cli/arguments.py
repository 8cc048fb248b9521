"""The commands. Only the one that is asked for gets its flags, so that the others need not be imported."""

import argparse
import sys
from typing import NoReturn

from covregret import __version__, questions

HIGHEST_PORT = 65535
_SERVICE_COMMANDS = {"serve": "Run the HTTP service.", "job": "Wait for a job on a server, and show its result."}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        # --columns takes every word after it, files included.
        remedy = "put --columns after the files, or see --help" if "--columns" in sys.argv else "see --help"
        self.exit(2, f"{self.prog}: {' '.join(message.split())}; {remedy}.\n")


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > HIGHEST_PORT:
        raise argparse.ArgumentTypeError(f"a port is a number up to {HIGHEST_PORT}")
    return int(text)


def parser(asked: str | None) -> argparse.ArgumentParser:
    top = _Parser(prog="covregret", description="What does uncertainty in my costs cost me?")
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in (_SERVICE_COMMANDS | questions.command_summaries()).items():
        command = commands.add_parser(
            name, help=summary, description=summary, argument_default=argparse.SUPPRESS, allow_abbrev=False
        )
        if name == "serve":
            command.add_argument("--host", default="127.0.0.1", help="The address to listen on (127.0.0.1).")
            command.add_argument("--port", type=_port, default=8000, help="The port to listen on (8000).")
            command.add_argument("--workers", type=int, default=1, metavar="N", help="Server processes (1).")
        elif name == asked == "job":
            from covregret.cli.flags import add_job_flags

            add_job_flags(command)
        elif name == asked:
            from covregret.cli.flags import add_flags

            add_flags(command, questions.by_command(name))
    return top
