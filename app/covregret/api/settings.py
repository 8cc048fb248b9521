"""The service's settings, from COVREGRET_* environment variables."""

from pydantic import PositiveFloat, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from covregret.errors import InvalidInputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="COVREGRET_", env_ignore_empty=True, frozen=True)

    time_limit: PositiveFloat = 300
    saa: bool = True


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        raise InvalidInputError(f"COVREGRET_{str(first['loc'][0]).upper()}: {first['msg']}.") from None
