"""Keeping requests away from the host's own machine and network."""

import ipaddress
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from aiohttp import ClientConnectorDNSError, ClientRequest, ClientTimeout
from aiohttp.abc import ResolveResult
from aiohttp.connector import Connection
from aiohttp.tracing import Trace

from bot.net.connector import SystemConnector
from bot.net.errors import NotPublic
from bot.net.hosts import SERVICES, belongs_to

_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_chosen_by_operator = ContextVar("chosen_by_operator", default=False)


def is_public(address: str) -> bool:
    """Whether an IP address is on the public internet. Anything that is no IP address is not."""
    try:
        ip = ipaddress.ip_address(address)
    except ValueError:
        return False
    if isinstance(ip, ipaddress.IPv6Address):
        wrapped = _wrapped_ipv4(ip)
        if wrapped:
            return is_public(str(wrapped))
        if ip.is_site_local or ip.is_reserved:
            return False
    return ip.is_global and not ip.is_multicast


def _wrapped_ipv4(ip: ipaddress.IPv6Address) -> ipaddress.IPv4Address | None:
    if ip in _NAT64:
        return ipaddress.IPv4Address(ip.packed[-4:])
    return ip.ipv4_mapped or ip.sixtofour


@contextmanager
def chosen_by_operator() -> Iterator[None]:
    """Allow private addresses inside, for a URL that comes from the settings, such as a mirror on the LAN."""
    token = _chosen_by_operator.set(True)
    try:
        yield
    finally:
        _chosen_by_operator.reset(token)


def _is_allowed(address: str) -> bool:
    return _chosen_by_operator.get() or is_public(address)


class PublicConnector(SystemConnector):
    """Checks every hop twice: what a name resolves to, then the peer of the connection, new or pooled."""

    async def _resolve_host(self, host: str, port: int, traces: Sequence[Trace] | None = None) -> list[ResolveResult]:
        # Unlike a custom resolver, this hook also sees literal addresses.
        resolved = await super()._resolve_host(host, port, traces)
        allowed = [result for result in resolved if _is_allowed(result["host"])]
        if not allowed:
            raise NotPublic
        return allowed

    async def connect(self, req: ClientRequest, traces: list[Trace], timeout: ClientTimeout) -> Connection:  # noqa: ASYNC109
        if self._proxies.for_url(req.url):
            await self._check_destination(req)
            with chosen_by_operator():  # the proxy itself is usually on a private network
                return await super().connect(req, traces, timeout)
        connection = await super().connect(req, traces, timeout)
        peer = connection.transport and connection.transport.get_extra_info("peername")
        if peer and _is_allowed(peer[0]):
            return connection
        connection.close()
        if not peer:
            raise ConnectionResetError
        raise NotPublic

    async def _check_destination(self, req: ClientRequest) -> None:
        """Raise unless all of the name's addresses are public, since the proxy may pick any of them.

        A name that cannot be resolved here is refused too: it may be internal to the proxy's network.
        """
        host = req.url.raw_host or ""
        # The services' own names need no look-up, which a host behind a proxy often cannot make.
        if _chosen_by_operator.get() or belongs_to(host, SERVICES):
            return
        try:
            found = await super()._resolve_host(host, req.port or 0)
        except OSError as error:
            raise ClientConnectorDNSError(req.connection_key, error) from error
        if not all(is_public(result["host"]) for result in found):
            raise NotPublic
