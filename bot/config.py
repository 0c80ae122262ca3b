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
from bot.setting_types import (
    MIN_MEMORY_MB,
    CertificateFile,
    DatabaseURL,
    HomePath,
    Key,
    Level,
    Megabytes,
    Proxy,
    Shards,
    Token,
    WebAddress,
)

ENV_FILE = Path(".env")
DATA_BESIDE_CODE = Path(__file__).resolve().parents[1] / "data"
_PROXY_VARIABLES = ("https_proxy", "http_proxy", "no_proxy")
# These are read from the environment where connections are made, so they are put there if `.env` sets them.
_EXPORTED = (*_PROXY_VARIABLES, "ssl_cert_file")
_QUOTES = "\"'\u201c\u201d\u2018\u2019"
_PROXY_FORMAT = "http://host:port or http://user:password@host:port. SOCKS is not supported; NO_PROXY=* uses no proxy"
_KEY_FORMAT = "the key as the service shows it, with no spaces"


def _default_data_dir() -> Path:
    """The folder that already holds a database, or else the one that suits how the bot was installed."""
    user_folder = user_data_path("purrview", appauthor=False)
    for folder in (DATA_BESIDE_CODE, user_folder):
        if os.path.exists(folder / "purrview.db"):  # noqa: PTH110 - never raises
            return folder
    # On a game panel, or wherever it was not installed, the bot can count on keeping only its own folder.
    if _on_game_panel() or not any(distributions(name="purrview")):
        return DATA_BESIDE_CODE
    return user_folder


def _on_game_panel() -> bool:
    """Whether the project was uploaded to Pterodactyl, or to another host that makes its folder the home folder."""
    project = DATA_BESIDE_CODE.parent
    if not os.path.exists(project / "run.py"):  # noqa: PTH110 - never raises
        return False
    return "P_SERVER_UUID" in os.environ or os.path.realpath(os.environ.get("HOME", "/")) == str(project)


def _environment() -> dict[str, str]:
    """The environment, with the variables that other programs share read as those programs read them."""
    variables = dict(os.environ)
    for name in _PROXY_VARIABLES:
        if variables.get(name):
            variables[name.upper()] = variables[name]
    if not os.path.isfile(variables.get("SSL_CERT_FILE", "")):  # noqa: PTH113 - never raises
        variables.pop("SSL_CERT_FILE", None)
    return variables


class Settings(BaseModel, frozen=True):
    """Everything that a host can set. Each description finishes the sentence "NAME should be ..."."""

    discord_token: Token | None = Field(
        None, description="the token from the Bot page of Discord's Developer Portal, with no spaces"
    )
    data_dir: HomePath = Field(default_factory=_default_data_dir, description="a folder")
    database_url: DatabaseURL | None = Field(
        None,
        description="postgresql://user:password@host/database, or sqlite:///path/to/file.db (a file, not :memory:). "
        "In a password, write / as %2F, ? as %3F, # as %23, [ as %5B and ] as %5D",
    )
    uploadfilter_api_key: Key | None = Field(None, description=_KEY_FORMAT)
    saucenao_api_key: Key | None = Field(None, description=_KEY_FORMAT)
    tracemoe_api_key: Key | None = Field(None, description=_KEY_FORMAT)
    danbooru_enabled: bool = Field(True, description="1 or 0")
    danbooru_user_id: int | None = Field(None, ge=1, description="the number in the address of your Danbooru profile")
    privacy_policy_url: WebAddress | None = Field(None, description="an http(s) address of up to 500 characters")
    operator_contact: str | None = Field(
        None, max_length=200, description="an email address, a URL or a Discord name, of up to 200 characters"
    )
    memory_limit_mb: Megabytes | None = Field(
        None, description=f"a whole number of megabytes, {MIN_MEMORY_MB} or more, such as 512"
    )
    model_path: HomePath | None = Field(None, description="the path of an ONNX file")
    shard_count: int | None = Field(None, ge=1, le=65535, description="a whole number from 1 to 65535")
    shard_ids: Shards | None = Field(None, description="shard numbers such as 0,1 or 0-3")
    health_port: int | None = Field(None, ge=1, le=65535, description="a port number from 1 to 65535")
    health_host: str = Field("127.0.0.1", description="an address of this machine, such as 0.0.0.0")
    log_level: Level = Field("INFO", description="DEBUG, INFO, WARNING, ERROR or CRITICAL")
    contact: str = Field(
        "self-hosted Discord bot", pattern=r"^[ -~]{1,200}$", description="an email address or a URL, in ASCII"
    )
    hf_endpoint: str = Field("https://huggingface.co", pattern=r"^https?://\S+$", description="an http(s) address")
    hf_hub_offline: bool = Field(False, description="1 or 0")
    https_proxy: Proxy | None = Field(None, description=_PROXY_FORMAT)
    http_proxy: Proxy | None = Field(None, description=_PROXY_FORMAT)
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
        """Read `.env` and the environment, and export the settings that connections read from the environment."""
        settings = cls.from_text(envfile.read(ENV_FILE), _environment())
        for name in _EXPORTED:
            os.environ.pop(name, None)
            os.environ.pop(name.upper(), None)
            value = getattr(settings, name)
            if isinstance(value, SecretStr):
                value = value.get_secret_value()
            if value:
                os.environ[name.upper()] = str(value)
        return settings

    @classmethod
    def from_text(cls, *sources: Mapping[str, str]) -> Self:
        """Make settings from texts by upper-case name. A later source wins, except where its value is empty."""
        values = {}
        for source in sources:
            for field in cls.model_fields:
                value = source.get(field.upper(), "").strip().strip(_QUOTES).strip()
                if value:
                    values[field] = value
        if values.get("no_proxy") == "*":
            # The proxies are then meant for other programs, so what they hold is not checked.
            values.pop("https_proxy", None)
            values.pop("http_proxy", None)
        for field, value in values.items():
            if "\ufffd" in value:
                raise ConfigError(f"{field.upper()} has characters in an unknown encoding. Save .env again as UTF-8.")
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            wrong_fields = dict.fromkeys(str(problem["loc"][0]) for problem in error.errors())
            advice = [f"{field.upper()} should be {cls.model_fields[field].description}." for field in wrong_fields]
            raise ConfigError("\n".join(advice)) from None

    @property
    def database(self) -> str:
        """The database's URL, which may hold a password."""
        if self.database_url:
            return self.database_url.get_secret_value()
        return f"sqlite:///{self.data_dir}/purrview.db"

    @property
    def share(self) -> float:
        """This process's part of all shards, and so of each service's rate."""
        if self.shard_ids and self.shard_count:
            return len(self.shard_ids) / self.shard_count
        return 1

    def serves(self, guild_id: int) -> bool:
        """Whether Discord sends that server's events to this process."""
        if self.shard_ids and self.shard_count:
            return (guild_id >> 22) % self.shard_count in self.shard_ids
        return True

    def secrets(self) -> list[str]:
        """Every text that must stay out of logs and reports."""
        secrets = [value.get_secret_value() for _, value in self if isinstance(value, SecretStr)]
        for url in filter(None, (self.database_url, self.https_proxy, self.http_proxy)):
            password = urlsplit(url.get_secret_value()).password
            if password:
                spellings = (password, unquote(password), password.replace("@", "%40"))
                secrets += [f":{spelling}@" for spelling in spellings]
        return secrets
