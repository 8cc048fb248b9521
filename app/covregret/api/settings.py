"""The service's settings, from COVREGRET_* environment variables. docs/operations.md describes each."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PositiveInt, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from covregret.errors import InvalidInputError
from covregret.limits import Limits
from covregret.machine import usable_cores, usable_megabytes
from covregret.monitors.storage.database import parse_url


def _split(value: Any) -> Any:
    items = [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value
    if isinstance(value, str) and not items:
        raise ValueError("the list holds nothing but commas and spaces")
    return items


def _database(url: str) -> str:
    parse_url(url)
    return url


CommaList = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="COVREGRET_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    time_limit: PositiveFloat = 300
    saa: bool = True
    api_keys: CommaList = Field((), repr=False)
    cors_origins: CommaList = ()
    dask_address: str | None = None
    database_url: Annotated[str, AfterValidator(_database)] | None = Field(None, repr=False)

    max_body_mb: PositiveFloat = 512
    max_depth: PositiveInt = Field(32, le=200)
    max_cells: PositiveInt = 120_000_000
    max_columns: PositiveInt = 1_000_000
    max_policies: PositiveInt = 200
    max_windows: PositiveInt = 200_000
    max_memory_mb: PositiveInt = Field(default_factory=lambda: int(min(0.75 * usable_megabytes(), 2**30)))

    #: Two more than the cores, so that short work is not stuck behind long work.
    processes: PositiveInt = Field(default_factory=lambda: usable_cores() + 2)
    max_requests: PositiveInt = 128
    max_in_flight_mb: PositiveFloat = 1024

    @property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, f"max_{name}") for name in Limits.__dataclass_fields__})


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        raise InvalidInputError(
            f"COVREGRET_{str(first['loc'][0]).upper()}: {first['msg'].removeprefix('Value error, ')}."
        ) from None
