"""The `covregret` command."""

import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from covregret.cli.arguments import parser
from covregret.errors import CovregretError
from covregret.text import printable


@contextmanager
def _tidying_on_sigterm(status: int) -> Iterator[None]:
    """Left to itself, SIGTERM skips every `finally`, and the removal of temporary files."""
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(status))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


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

            with _tidying_on_sigterm(0):  # uvicorn stops the service first, and then passes the signal on
                serve(**flags)
        elif command == "job":
            from covregret.cli.jobs import follow

            follow(**flags)
        else:
            from covregret.cli.ask import ask

            # A job must be deleted, as nobody else knows its id. Work done here ends sooner with no handler.
            with _tidying_on_sigterm(128 + signal.SIGTERM) if flags.get("job") else nullcontext():
                ask(command, **flags)
    except CovregretError as error:
        sys.exit(f"covregret: {printable(error.detail)}")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # as with `| head`
        os._exit(141)
