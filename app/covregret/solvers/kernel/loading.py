"""Compiles the kernel, or loads it from a cache. Run this module to fill the cache ahead of time."""

import hashlib
import json
import os
import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import platformdirs
from scipy import sparse

from covregret.solvers.kernel.shapes import Constraints, Graph, Scratch, Tableau

_LOADING = threading.Lock()


class Kernel(NamedTuple):
    find_start: Callable[..., bool]
    solve_rows: Callable[..., int]
    shortest_paths: Callable[..., None]


def _cache_folder() -> Path:
    """Named after all the sources, since Numba notices a change only in the file of the function that it cached."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    parent = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("covregret")
    return Path(parent) / f"kernel-{hashlib.sha256(sources).hexdigest()[:16]}"


def _compile(folder: Path | None) -> Kernel:
    import numba

    from covregret.solvers.kernel import compiling, dijkstra, rows

    def entry(function: Callable[..., Any], *examples: object) -> Any:
        types = tuple(map(numba.typeof, examples))
        return numba.jit([types], cache=folder is not None, **compiling.OPTIONS)(function)

    table, numbers, places = np.empty((1, 1)), np.empty(1), np.empty(1, np.intp)
    constraints = Constraints.of(sparse.csr_array(table), np.zeros(1, bool))
    stack, scratch, graph = Tableau.stack(1, 1, 1), Scratch.of(1, 1), Graph(places, places, places, places, 0, 0)
    # The setting is Numba's own, so the caller's functions must get it back.
    settings: Any = numba.config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(folder or "")
    try:
        return Kernel(
            entry(rows.find_start, constraints, stack, scratch, numbers, numbers, numbers),
            entry(
                rows.solve_rows, constraints, stack, stack, scratch, table, (table, table), (table, table), 0, (0, 0)
            ),
            entry(dijkstra.shortest_paths, graph, table, table, (numbers, places), (numbers, places)),
        )
    finally:
        settings.CACHE_DIR = usual


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _digests(folder: Path) -> dict[str, str]:
    files = folder.rglob("*.nb[ci]")
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def _compile_checked(folder: Path) -> Kernel:
    """Damaged machine code would end the process, so the files are held against the digests from their last use."""
    record = folder / "digests.json"
    recorded = json.loads(record.read_bytes()) if record.exists() else {}
    if not recorded.items() <= _digests(folder).items():
        raise OSError("The cache is damaged.")
    loaded = _compile(folder)
    with suppress(OSError):
        if (digests := _digests(folder)) != recorded:
            # Another process may be reading the record.
            draft = folder / f"digests.{os.getpid()}"
            draft.write_text(json.dumps(digests))
            draft.replace(record)
    return loaded


@cache
def _load() -> Kernel:
    folder = _cache_folder()
    # A damaged cache can raise anything. A fault of the kernel's own is raised again below.
    with suppress(Exception):
        if _can_write(folder):
            return _compile_checked(folder)
        # Numba reads a cache only where it could also write.
        with tempfile.TemporaryDirectory() as writable:
            copy = shutil.copytree(folder, Path(writable) / "kernel", copy_function=shutil.copyfile)
            return _compile_checked(copy)
    shutil.rmtree(folder, ignore_errors=True)
    return _compile(None)


def kernel() -> Kernel:
    with _LOADING:
        return _load()


def load_kernel() -> None:
    kernel()


if __name__ == "__main__":
    load_kernel()
