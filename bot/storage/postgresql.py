"""Connecting to PostgreSQL by a URL as a hosting service gives it, directly or through a pooler."""

import os
from pathlib import Path
from ssl import SSLContext
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import asyncpg
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from bot.errors import PurrviewError
from bot.net.certificates import system_certificates

CONNECT_SECONDS = 5
POOL_SECONDS = 10
STATEMENT_SECONDS = 60
DRIVER_ERRORS = (asyncpg.PostgresError, asyncpg.InterfaceError)
# asyncpg sends each option that it does not know to the server, which refuses these.
_FOR_OTHER_DRIVERS = {
    *("channel_binding", "fallback_application_name", "gssencmode", "load_balance_hosts", "sslcompression", "sslsni"),
    *("keepalives", "keepalives_count", "keepalives_idle", "keepalives_interval", "tcp_user_timeout"),
    *("connection_limit", "pool_timeout", "socket_timeout", "statement_cache_size", "prepared_statement_cache_size"),
    *("pgbouncer", "pool_mode", "supa", "workaround", "uselibpqcompat", "serverVersion", "charset"),
}
_USUAL_ROOT = Path(os.environ.get("APPDATA", "~"), "postgresql" if os.name == "nt" else ".postgresql", "root.crt")
_SSL_MODES = {"true": "require", "1": "require", "no-verify": "require", "false": "disable", "0": "disable"}


def postgresql_engine(url: str) -> AsyncEngine:
    """A small pool of connections to the database at `url`."""
    # A transaction pooler lends another server connection for each transaction. So no statement is kept, and none has
    # a name: named ones would collide there, or pile up on the server.
    unprepared = {"statement_cache_size": 0, "prepared_statement_cache_size": 0, "prepared_statement_name_func": str}
    return create_async_engine(
        "postgresql+asyncpg://",
        pool_size=5,
        max_overflow=0,
        pool_timeout=POOL_SECONDS,
        pool_pre_ping=True,
        hide_parameters=True,
        connect_args=connect_arguments(url) | unprepared | {"command_timeout": STATEMENT_SECONDS},
    )


def connect_arguments(url: str) -> dict[str, Any]:
    """What `asyncpg.connect` needs to be given for `url`."""
    parts = urlsplit(url)
    options = {name: value for name, value in parse_qsl(parts.query) if name not in _FOR_OTHER_DRIVERS}
    arguments: dict[str, Any] = {"timeout": CONNECT_SECONDS}

    timeout = options.pop("connect_timeout", "")
    if timeout.isdecimal() and int(timeout) > 0:
        arguments["timeout"] = int(timeout)

    schema = options.pop("schema", "public")
    if schema != "public":
        options.setdefault("search_path", schema)

    ssl_option = options.pop("ssl", None)
    ssl_mode = options.pop("sslmode", ssl_option)
    if ssl_mode:
        options["sslmode"] = _SSL_MODES.get(ssl_mode, ssl_mode)
    if _trusts_the_system(options):
        arguments["ssl"] = _system_context(options)

    login, at, host = parts.netloc.rpartition("@")
    login = login.replace("@", "%40")  # asyncpg would end the password at its first @
    dsn = f"postgresql://{login}{at}{host}{parts.path}?{urlencode(options)}"
    arguments["dsn"] = dsn.removesuffix("?")
    return arguments


def _trusts_the_system(options: dict[str, str]) -> bool:
    root = options.get("sslrootcert", os.environ.get("PGSSLROOTCERT"))
    if root:
        return root == "system"
    has_own_root = os.path.exists(os.path.expanduser(_USUAL_ROOT))  # noqa: PTH110, PTH111 - these never raise
    return options.get("sslmode") == "verify-full" and not has_own_root


def _system_context(options: dict[str, str]) -> SSLContext:
    context = system_certificates()
    context.set_alpn_protocols(["postgresql"])
    certificate = options.get("sslcert")
    if certificate:
        try:
            context.load_cert_chain(certificate, options.get("sslkey"), options.get("sslpassword", ""))
        except OSError as error:
            raise PurrviewError(f"The database's sslcert or sslkey cannot be read: {error.strerror}.") from error
    return context
