"""A refusal carries the warnings that came before it, since its cause is often among them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from covregret.errors import BusyError, CovregretError, TimeLimitError, UnavailableError
from covregret.text import counted

#: An error shows this many warnings, each cut to this many characters, so that it stays readable.
MOST_WARNINGS, LONGEST_WARNING = 4, 400

_warnings: ContextVar[dict[str, None] | None] = ContextVar("warnings", default=None)


def remember(warning: str) -> None:
    if (heard := _warnings.get()) is not None:
        heard[warning] = None


def _summary(warnings: list[str]) -> str:
    shown = [text if len(text) <= LONGEST_WARNING else text[:LONGEST_WARNING] + "..." for text in warnings]
    more = [f"({counted(len(shown) - MOST_WARNINGS, 'more warning')}.)"] if len(shown) > MOST_WARNINGS else []
    return " ".join(["This may be why:", *shown[:MOST_WARNINGS], *more])


@contextmanager
def keeping_causes() -> Iterator[None]:
    """Adds the warnings that are made inside to any refusal that leaves. Where these nest, the outermost does."""
    if _warnings.get() is not None:
        yield
        return
    heard: dict[str, None] = {}
    token = _warnings.set(heard)
    try:
        yield
    except (BusyError, TimeLimitError, UnavailableError):
        raise
    except CovregretError as error:
        if heard:
            error.add(_summary(list(heard)))
        raise
    finally:
        _warnings.reset(token)
