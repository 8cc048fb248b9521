"""The service's settings, from COVREGRET_* environment variables. docs/operations.md describes each."""

import os
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, HttpUrl, PositiveFloat, PositiveInt, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from covregret.errors import InvalidInputError
from covregret.limits import Limits
from covregret.machine import usable_cores, usable_megabytes
from covregret.monitors.storage.database import parse_url
from covregret.text import nearest, printable

PREFIX = "COVREGRET_"
#: The key that the command line sends, one letter from the service's API_KEYS.
CALLERS_KEY = "API_KEY"


def _split(value: Any) -> Any:
    items = [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value
    if isinstance(value, str) and not items:
        raise ValueError("the list holds nothing but commas and spaces")
    return items


def _database(url: str) -> str:
    parse_url(url)
    return url


def _root_path(path: str) -> str:
    # These characters need no escaping in a URL, a header or the HTML of /docs.
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*/?", path, re.ASCII):
        raise ValueError("should be a path such as /tools/covregret, of letters, digits and - _ . ~")
    return path.rstrip("/")


CommaList = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    time_limit: PositiveFloat = 300
    saa: bool = True
    api_keys: CommaList = Field((), repr=False)
    cors_origins: CommaList = ()
    root_path: Annotated[str, AfterValidator(_root_path)] = ""
    dask_address: str | None = None
    database_url: Annotated[str, AfterValidator(_database)] | None = Field(None, repr=False)
    alarm_webhook: HttpUrl | None = Field(None, repr=False)

    max_body_mb: PositiveFloat = 512
    max_depth: PositiveInt = Field(32, le=200)
    max_cells: PositiveInt = 120_000_000
    max_columns: PositiveInt = 1_000_000
    max_policies: PositiveInt = 200
    max_windows: PositiveInt = 200_000
    max_memory_mb: PositiveInt = Field(default_factory=lambda: int(min(0.75 * usable_megabytes(), 2**30)))

    #: Two more than the cores, which then stay busy while requests are handed over.
    processes: PositiveInt = Field(default_factory=lambda: usable_cores() + 2)
    max_requests: PositiveInt = 128
    max_in_flight_mb: PositiveFloat = 1024

    job_hours: PositiveFloat = Field(24, le=1_000_000)
    max_jobs: PositiveInt = 1000
    max_results_mb: PositiveFloat = 1024

    @property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, f"max_{name}") for name in Limits.__dataclass_fields__})


def _names_set() -> set[str]:
    """The variables that have our prefix and a value, without the prefix. As for the settings, case does not count."""
    names = {name.upper() for name, value in os.environ.items() if value}
    return {name.removeprefix(PREFIX) for name in names if name.startswith(PREFIX)}


def unknown_variables() -> list[str]:
    """A warning for each variable that looks like a setting and is none."""
    known, warnings = [name.upper() for name in Settings.model_fields], []
    for name in sorted(_names_set() - {*known, CALLERS_KEY}):
        meant = nearest(name, known)
        remedy = f"did you mean {PREFIX}{meant}?" if meant else "docs/operations.md lists the settings."
        warnings.append(f"{PREFIX}{printable(name)} is no setting, and is ignored; {remedy}")
    return warnings


def load_settings() -> Settings:
    try:
        settings = Settings()
    except ValidationError as error:
        first = error.errors()[0]
        raise InvalidInputError(
            f"COVREGRET_{str(first['loc'][0]).upper()}: {first['msg'].removeprefix('Value error, ')}."
        ) from None
    if CALLERS_KEY in _names_set() and not settings.api_keys:
        raise InvalidInputError(
            "COVREGRET_API_KEY is the key that the command line sends, and would leave this service open; "
            "set COVREGRET_API_KEYS, or unset COVREGRET_API_KEY to serve with no key."
        )
    return settings
