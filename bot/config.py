"""The settings: read once, from the environment and then `.env`, and passed down."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import unquote, urlsplit

from platformdirs import user_data_path
from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, SecretStr, ValidationError, model_validator

from bot import envfile
from bot.envfile import ConfigError

ENV_FILE = Path(".env")
_QUOTES = "\"'\u201c\u201d\u2018\u2019"


def _credential(value: str) -> str:
    if not re.fullmatch(r"[!-~]+", value):
        raise ValueError
    return value


def _token(value: str) -> str:
    return _credential(re.sub(r"^Bot\s+", "", value, flags=re.IGNORECASE))


def _database(value: str) -> str:
    if not re.match(r"(postgres(ql)?(\+asyncpg)?://|sqlite(\+aiosqlite)?:///).", value):
        raise ValueError
    urlsplit(value).port  # noqa: B018 - raises for a port that is no number
    return value


def _shards(value: str) -> tuple[int, ...]:
    ids: set[int] = set()
    for part in re.split(r"[,\s]+", value.strip("[], ")):
        if not (span := re.fullmatch(r"(\d{1,5})(?:-(\d{1,5}))?", part)) or int(span[2] or span[1]) < int(span[1]):
            raise ValueError
        ids.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return tuple(sorted(ids))


Key = Annotated[SecretStr, BeforeValidator(_credential)]
HomePath = Annotated[Path, AfterValidator(lambda path: Path(os.path.expanduser(path)))]  # noqa: PTH111 - never raises
Level = Annotated[
    Literal["DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL"],
    BeforeValidator(lambda level: {"WARN": "WARNING"}.get(level.upper(), level.upper())),
]
_A_KEY = "the key as the service shows it, with no spaces"


class Settings(BaseModel, frozen=True):
    """Each description finishes the sentence "NAME should be ..."."""

    discord_token: Annotated[SecretStr, BeforeValidator(_token)] | None = Field(
        None, description="the token from the Bot page of Discord's Developer Portal, with no spaces"
    )
    data_dir: HomePath = Field(
        default_factory=lambda: user_data_path("purrview", appauthor=False), description="a folder"
    )
    database_url: Annotated[SecretStr, BeforeValidator(_database)] | None = Field(
        None, description="postgresql://user:password@host/database, or sqlite:///path/to/file.db"
    )
    uploadfilter_api_key: Key | None = Field(None, description=_A_KEY)
    saucenao_api_key: Key | None = Field(None, description=_A_KEY)
    tracemoe_api_key: Key | None = Field(None, description=_A_KEY)
    model_path: HomePath | None = Field(None, description="the path of an ONNX file")
    shard_count: int | None = Field(None, ge=1, description="a whole number, 1 or more")
    shard_ids: Annotated[tuple[int, ...], BeforeValidator(_shards)] | None = Field(
        None, description="shard numbers such as 0,1 or 0-3"
    )
    health_port: int | None = Field(None, ge=1, le=65535, description="a port number from 1 to 65535")
    health_host: str = Field("127.0.0.1", description="an address of this machine, such as 0.0.0.0")
    log_level: Level = Field("INFO", description="DEBUG, INFO, WARNING, ERROR or CRITICAL")
    contact: str = Field(
        "self-hosted Discord bot", pattern=r"^[ -~]{1,200}$", description="an email address or a URL, in ASCII"
    )
    hf_endpoint: str = Field("https://huggingface.co", pattern=r"^https?://\S+$", description="an http(s) address")
    hf_hub_offline: bool = Field(False, description="1 or 0")

    @model_validator(mode="after")
    def _shards_exist(self) -> Self:
        if self.shard_ids and not self.shard_count:
            raise ConfigError("SHARD_IDS needs SHARD_COUNT, the number of shards over all processes.")
        if self.shard_ids and self.shard_count and self.shard_ids[-1] >= self.shard_count:
            raise ConfigError("SHARD_IDS should be below SHARD_COUNT: shards are numbered from 0.")
        return self

    @classmethod
    def load(cls) -> Self:
        return cls.from_text(envfile.read(ENV_FILE), os.environ)

    @classmethod
    def from_text(cls, *sources: Mapping[str, str]) -> Self:
        """A later source wins, except where its value is empty."""
        values = {
            field: value
            for source in sources
            for field in cls.model_fields
            if (value := source.get(field.upper(), "").strip().strip(_QUOTES).strip())
        }
        if garbled := [field.upper() for field, value in values.items() if "\ufffd" in value]:
            raise ConfigError(f"{garbled[0]} has characters in an unknown encoding. Save .env again as UTF-8.")
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            wrong = dict.fromkeys(str(problem["loc"][0]) for problem in error.errors())
            advice = (f"{field.upper()} should be {cls.model_fields[field].description}." for field in wrong)
            raise ConfigError("\n".join(advice)) from None

    @property
    def database(self) -> str:
        """The database's URL, which may hold a password."""
        return self.database_url.get_secret_value() if self.database_url else f"sqlite:///{self.data_dir}/purrview.db"

    @property
    def share(self) -> float:
        """This process's part of all shards, and so of each service's rate."""
        return len(self.shard_ids) / self.shard_count if self.shard_ids and self.shard_count else 1

    def serves(self, guild_id: int) -> bool:
        """Whether Discord sends that server's events to this process."""
        return not (self.shard_ids and self.shard_count) or (guild_id >> 22) % self.shard_count in self.shard_ids

    def secrets(self) -> list[str]:
        found = [value.get_secret_value() for _, value in self if isinstance(value, SecretStr)]
        if self.database_url and (password := urlsplit(self.database).password):
            found += [f":{password}@", f":{unquote(password)}@"]
        return found
