"""How much one request may ask for. The Python functions have no limits; the service sets them."""

import math
from dataclasses import dataclass

from covregret.errors import TooLargeError


@dataclass(frozen=True)
class Limits:
    """Each field is the setting COVREGRET_MAX_<its name>."""

    body_mb: float = math.inf
    depth: float = math.inf
    cells: float = math.inf
    columns: float = math.inf
    policies: float = math.inf
    windows: float = math.inf
    memory_mb: float = math.inf

    def require(self, limit: str, amount: float, what: str, field: str | None = None) -> None:
        """`what` completes the sentence "... is over the limit"."""
        if amount > (most := getattr(self, limit)):
            raise TooLargeError(
                f"{what} is over the limit of {most:,.10g}; send less, or raise COVREGRET_MAX_{limit.upper()}.", field
            )

    def require_bytes(self, size: int, what: str, field: str | None = None) -> None:
        self.require("body_mb", size / 2**20, f"The size in MB of {what}", field)

    def require_reply(self, size: int) -> None:
        if size / 2**20 > self.body_mb:
            raise TooLargeError(
                f"The reply would take {size / 2**20:,.1f} MB, over the limit of {self.body_mb:,.10g}; ask for fewer "
                "rows, decisions or periods, or raise COVREGRET_MAX_BODY_MB."
            )

    def require_shape(self, rows: int, columns: int, what: str, field: str | None = None) -> None:
        if rows * columns > self.cells or columns > self.columns:
            self.require("cells", rows * columns, f"The number of cells in {what} ({rows:,} x {columns:,})", field)
            self.require("columns", columns, f"The number of columns in {what} ({columns:,})", field)
