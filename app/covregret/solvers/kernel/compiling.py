"""How every loop is compiled. The loops avoid `:=`, which Numba sometimes fails to translate."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# No fast maths, so that every processor gives the same figures. No loop allocates, so none counts references.
OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that only other compiled ones call."""
    return cast(Function, numba.jit(no_cpython_wrapper=True, **OPTIONS)(function))
