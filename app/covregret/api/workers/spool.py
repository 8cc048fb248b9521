"""The file in which a large body waits. The system removes it however the server ends, on Linux and on Windows."""

import os
import tempfile
from pathlib import Path
from typing import IO

_OPEN_FILES = Path("/proc/self/fd")


def _workers_can_reach_open_files() -> bool:
    # Linux gives this folder to root where a program has been granted privileges, such as a low port.
    return _OPEN_FILES.is_dir() and _OPEN_FILES.stat().st_uid == os.geteuid()


def new_spool() -> tuple[IO[bytes], str]:
    """A file, and the path by which a worker can read it. The path must not be used once the file is closed."""
    if _workers_can_reach_open_files():
        nameless = tempfile.TemporaryFile(prefix="covregret-")  # noqa: SIM115
        return nameless, str(_OPEN_FILES.resolve() / str(nameless.fileno()))
    named = tempfile.NamedTemporaryFile(prefix="covregret-")  # noqa: SIM115
    return named, named.name


def read_spool(path: str) -> bytes:
    # Windows opens a temporary file a second time only for one who also calls it temporary.
    temporary = getattr(os, "O_TEMPORARY", 0)
    with open(path, "rb", opener=lambda name, flags: os.open(name, flags | temporary)) as file:
        return file.read()
