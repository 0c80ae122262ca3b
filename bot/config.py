"""The settings: read once, from the environment and then `.env`, and passed down."""

import os
from collections.abc import Mapping
from importlib.metadata import distributions
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

from platformdirs import user_data_path
from pydantic import BaseModel, Field, SecretStr, ValidationError, model_validator

from bot import envfile
from bot.envfile import ConfigError
from bot.setting_types import CertificateFile, DatabaseURL, HomePath, Key, Level, Proxy, Shards, Token

ENV_FILE = Path(".env")
DATA_BESIDE_CODE = Path(__file__).resolve().parents[1] / "data"
# These are read from the environment where connections are made, so they are put there if `.env` sets them.
_EXPORTED = ("https_proxy", "http_proxy", "no_proxy", "ssl_cert_file")
_QUOTES = "\"'\u201c\u201d\u2018\u2019"
_A_PROXY = "http://host:port or http://user:password@host:port. SOCKS is not supported; NO_PROXY=* uses no proxy"
_A_KEY = "the key as the service shows it, with no spaces"


def _default_data_dir() -> Path:
    """Run without being installed, as on a game panel, the bot can count on keeping only its own folder."""
    users = user_data_path("purrview", appauthor=False)
    for folder in (DATA_BESIDE_CODE, users):
        if os.path.exists(folder / "purrview.db"):  # noqa: PTH110 - never raises
            return folder
    return users if any(distributions(name="purrview")) else DATA_BESIDE_CODE


def _environment() -> dict[str, str]:
    """The variables that are shared with other programs are read as those read them."""
    found = dict(os.environ)
    found |= {name.upper(): found[name] for name in _EXPORTED if name.endswith("_proxy") and found.get(name)}
    if not os.path.isfile(found.get("SSL_CERT_FILE", "")):  # noqa: PTH113 - never raises
        found.pop("SSL_CERT_FILE", None)
    return found


class Settings(BaseModel, frozen=True):
    """Each description finishes the sentence "NAME should be ..."."""

    discord_token: Token | None = Field(
        None, description="the token from the Bot page of Discord's Developer Portal, with no spaces"
    )
    data_dir: HomePath = Field(default_factory=_default_data_dir, description="a folder")
    database_url: DatabaseURL | None = Field(
        None,
        description="postgresql://user:password@host/database, or sqlite:///path/to/file.db (a file, not :memory:). "
        "In a password, write / as %2F, ? as %3F, # as %23, [ as %5B and ] as %5D",
    )
    uploadfilter_api_key: Key | None = Field(None, description=_A_KEY)
    saucenao_api_key: Key | None = Field(None, description=_A_KEY)
    tracemoe_api_key: Key | None = Field(None, description=_A_KEY)
    model_path: HomePath | None = Field(None, description="the path of an ONNX file")
    shard_count: int | None = Field(None, ge=1, description="a whole number, 1 or more")
    shard_ids: Shards | None = Field(None, description="shard numbers such as 0,1 or 0-3")
    health_port: int | None = Field(None, ge=1, le=65535, description="a port number from 1 to 65535")
    health_host: str = Field("127.0.0.1", description="an address of this machine, such as 0.0.0.0")
    log_level: Level = Field("INFO", description="DEBUG, INFO, WARNING, ERROR or CRITICAL")
    contact: str = Field(
        "self-hosted Discord bot", pattern=r"^[ -~]{1,200}$", description="an email address or a URL, in ASCII"
    )
    hf_endpoint: str = Field("https://huggingface.co", pattern=r"^https?://\S+$", description="an http(s) address")
    hf_hub_offline: bool = Field(False, description="1 or 0")
    https_proxy: Proxy | None = Field(None, description=_A_PROXY)
    http_proxy: Proxy | None = Field(None, description=_A_PROXY)
    no_proxy: str | None = Field(None, description="names and addresses with commas between")
    ssl_cert_file: CertificateFile | None = Field(
        None, description="the path of a readable file of CA certificates, in PEM format"
    )

    @model_validator(mode="after")
    def _shards_exist(self) -> Self:
        if self.shard_ids and not self.shard_count:
            raise ConfigError("SHARD_IDS needs SHARD_COUNT, the number of shards over all processes.")
        if self.shard_ids and self.shard_count and self.shard_ids[-1] >= self.shard_count:
            raise ConfigError("SHARD_IDS should be below SHARD_COUNT: shards are numbered from 0.")
        return self

    @classmethod
    def load(cls) -> Self:
        settings = cls.from_text(envfile.read(ENV_FILE), _environment())
        for name in _EXPORTED:
            os.environ.pop(name, None)
            os.environ.pop(name.upper(), None)
            if value := getattr(settings, name):
                os.environ[name.upper()] = value.get_secret_value() if isinstance(value, SecretStr) else str(value)
        return settings

    @classmethod
    def from_text(cls, *sources: Mapping[str, str]) -> Self:
        """A later source wins, except where its value is empty."""
        values = {
            field: value
            for source in sources
            for field in cls.model_fields
            if (value := source.get(field.upper(), "").strip().strip(_QUOTES).strip())
        }
        if values.get("no_proxy") == "*":  # whatever they hold, they are meant for other programs
            values = {field: value for field, value in values.items() if field not in ("https_proxy", "http_proxy")}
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
        for url in filter(None, (self.database_url, self.https_proxy, self.http_proxy)):
            if password := urlsplit(url.get_secret_value()).password:
                found += [f":{spelling}@" for spelling in (password, unquote(password), password.replace("@", "%40"))]
        return found
