"""HTTPS_PROXY, HTTP_PROXY and NO_PROXY."""

import ipaddress
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Self
from urllib.request import getproxies_environment

from yarl import URL


def proxy_address(text: str) -> URL:
    """Raises `ValueError` unless `text` is an HTTP proxy. As for curl, a bare `host:port` is one."""
    if "://" not in text:
        text = f"http://{text}"
    url = URL(text)
    is_server = url.scheme in ("http", "https") and url.host and url.port
    has_more = url.raw_path_qs != "/" or url.fragment
    if not is_server or has_more:
        raise ValueError("not the address of an HTTP proxy")
    return url


@dataclass(frozen=True, repr=False)  # no repr: a proxy's address may hold a password
class Proxies:
    """Which proxy, if any, a request goes through."""

    by_scheme: Mapping[str, URL]
    no_proxy: str = ""

    @classmethod
    def from_environment(cls) -> Self:
        """The proxies that the environment's variables name."""
        variables = getproxies_environment()
        no_proxy = variables.get("no", "")
        if no_proxy.strip() == "*":
            return cls({})
        schemes: list[str] = ["http", "https"]
        by_scheme = {scheme: proxy_address(variables[scheme]) for scheme in schemes if scheme in variables}
        return cls(by_scheme, no_proxy)

    def for_url(self, url: URL) -> URL | None:
        """The proxy for `url`, or `None` to connect directly."""
        scheme = "https" if url.scheme in ("https", "wss") else "http"
        if scheme not in self.by_scheme:
            return None
        exceptions = re.split(r"[,;\s]+", self.no_proxy)
        if any(_covers(entry, url) for entry in exceptions):
            return None
        return self.by_scheme[scheme]


def _covers(entry: str, url: URL) -> bool:
    """Whether an entry of NO_PROXY applies. It is `*`, a network, or an address or a domain, perhaps with a port."""
    if entry == "*":
        return True
    host = (url.raw_host or "").lower().removesuffix(".")
    with suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry, strict=False)
    name = entry.lower().lstrip("*.")
    name = re.sub(r"[\[\]]", "", name)  # the brackets around an IPv6 address
    name = name.removesuffix(f":{url.port}")
    return bool(name) and f".{host}".endswith(f".{name}")
