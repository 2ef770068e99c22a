"""Settings that come from the environment, each as HEADRACE_ and its name."""

from psycopg import ProgrammingError
from psycopg.conninfo import conninfo_to_dict
from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from headrace.errors import InputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HEADRACE_", env_ignore_empty=True)

    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    admin_token: SecretStr | None = None
    grafana_db_password: SecretStr | None = None  # of the read-only role
    grafana_token: SecretStr | None = None
    public_url: str = "http://127.0.0.1:8000"  # where people reach the API, for links
    max_backlog: int = Field(5_000_000, gt=0)  # readings that may wait for one station

    @field_validator("database_url")
    @classmethod
    def _check_database_url(cls, url: SecretStr | None) -> SecretStr | None:
        try:
            conninfo_to_dict(url.get_secret_value() if url else "")
        except ProgrammingError:  # its text would quote the password
            raise ValueError("write it as postgresql://user:password@host:5432/name") from None
        return url

    @field_validator("redis_url")
    @classmethod
    def _check_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://")):
            raise ValueError("write it as redis://:password@host:6379/0")
        return url

    def required(self, name: str) -> str:
        secret: SecretStr | None = getattr(self, name)
        if secret is None:
            raise InputError(f"Set HEADRACE_{name.upper()}.")
        return secret.get_secret_value()


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"HEADRACE_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}."
        ) from None
