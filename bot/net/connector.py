"""Connecting the way that this host is set up to: through its proxy, and trusting its certificates."""

import functools
import ssl
from typing import Any

import aiohttp
from aiohttp import ClientRequest, ClientTimeout, TCPConnector
from aiohttp.connector import Connection
from aiohttp.tracing import Trace

from bot import __version__
from bot.i18n.codes import Coded
from bot.net.certificates import system_certificates
from bot.net.hosts import DISCORD_AGENT
from bot.net.proxy import Proxies

_PROXY_REFUSED_LOGIN = Coded("net.proxy_login", "the proxy in HTTPS_PROXY did not accept the name and password")
_PROXY_FAILED = Coded("net.proxy_status", "the proxy in HTTPS_PROXY answered HTTP {status}")
_PROXY_UNREACHABLE = Coded("net.proxy_unreachable", "the proxy in HTTPS_PROXY or HTTP_PROXY cannot be reached")
_NAME_NOT_FOUND = Coded("net.name_not_found", "the name {host} was not found")
_CONNECTION_FAILED = Coded("net.connection_failed", "connection failed")


class SystemConnector(TCPConnector):
    """Connects through the host's proxy, and trusts the host's certificates."""

    @functools.wraps(TCPConnector.__init__)  # type: ignore[misc]  # so that its signature names the options
    def __init__(self, **options: Any) -> None:
        options.setdefault("ssl", _https_context(ssl.get_default_verify_paths()))
        super().__init__(**options)
        self._proxies = Proxies.from_environment()

    async def connect(self, req: ClientRequest, traces: list[Trace], timeout: ClientTimeout) -> Connection:  # noqa: ASYNC109
        # The proxy is chosen here, and not for a whole request, so that NO_PROXY holds for each redirect.
        proxy = self._proxies.for_url(req.url)
        if proxy:
            req.update_proxy(proxy, None, None)
        return await super().connect(req, traces, timeout)


class DiscordConnector(SystemConnector):
    """Adds the User-Agent that Discord requires, which discord.py leaves out of its answers to commands."""

    async def connect(self, req: ClientRequest, traces: list[Trace], timeout: ClientTimeout) -> Connection:  # noqa: ASYNC109
        req.headers["User-Agent"] = f"{DISCORD_AGENT} purrview/{__version__}"
        return await super().connect(req, traces, timeout)


def cause_of(error: BaseException) -> str:
    """A few words on why a connection failed. Never the error's own text, which may hold a key or a password."""
    match error:
        case aiohttp.ClientHttpProxyError(status=407):
            return _PROXY_REFUSED_LOGIN()
        case aiohttp.ClientHttpProxyError():
            return _PROXY_FAILED(status=error.status)
        case aiohttp.ClientProxyConnectionError():
            return _PROXY_UNREACHABLE()
        case aiohttp.ClientConnectorDNSError():
            return _NAME_NOT_FOUND(host=error.host)
    return _CONNECTION_FAILED()


@functools.lru_cache(maxsize=1)
def _https_context(_where_certificates_are: ssl.DefaultVerifyPaths) -> ssl.SSLContext:
    context = system_certificates()
    context.set_alpn_protocols(["http/1.1"])
    return context
