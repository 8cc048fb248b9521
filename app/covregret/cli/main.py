"""The `covregret` command."""

import os
import sys
from typing import Annotated

import typer

from covregret.errors import CovregretError

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


@app.callback()
def _about() -> None:
    """What does uncertainty in my costs cost me?"""


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="The number of server processes.")] = 1,
) -> None:
    """Run the HTTP service."""
    # Blocks of rows already use every core, and one BLAS thread gives the same digits on any machine size.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1"))
    import uvicorn

    from covregret.api.settings import load_settings

    load_settings()
    uvicorn.run("covregret.api.app:create_app", factory=True, host=host, port=port, workers=workers)


def main() -> None:
    try:
        app(prog_name="covregret")
    except CovregretError as error:
        print(f"covregret: {error.detail}", file=sys.stderr)
        sys.exit(1)
