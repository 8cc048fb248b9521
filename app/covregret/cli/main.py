"""The `covregret` command."""

import io
import os
import sys

from covregret.cli.arguments import parser
from covregret.errors import CovregretError
from covregret.text import printable


def main() -> None:
    # Blocks of rows already use every core, and one BLAS thread gives the same digits on a machine of any size.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1"))
    flags = vars(parser(asked=next(iter(sys.argv[1:]), None)).parse_args())
    command = flags.pop("command")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", encoding="utf-8" if "json" in flags else None)
    try:
        if command == "serve":
            from covregret.api.server import serve

            serve(**flags)
        elif command == "job":
            from covregret.cli.jobs import follow

            follow(**flags)
        else:
            from covregret.cli.ask import ask

            ask(command, **flags)
    except CovregretError as error:
        sys.exit(f"covregret: {printable(error.detail)}")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # as with `| head`
        os._exit(141)
