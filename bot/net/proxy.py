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
    url = URL(text if "://" in text else f"http://{text}")
    if url.scheme not in ("http", "https") or not (url.host and url.port) or url.raw_path_qs != "/" or url.fragment:
        raise ValueError("not the address of an HTTP proxy")
    return url


@dataclass(frozen=True, repr=False)  # no repr: a proxy's address may hold a password
class Proxies:
    by_scheme: Mapping[str, URL]
    no_proxy: str = ""

    @classmethod
    def from_environment(cls) -> Self:
        found = getproxies_environment()
        if (no_proxy := found.get("no", "")).strip() == "*":
            return cls({})
        return cls({scheme: proxy_address(found[scheme]) for scheme in ("http", "https") if scheme in found}, no_proxy)

    def for_url(self, url: URL) -> URL | None:
        proxy = self.by_scheme.get("https" if url.scheme in ("https", "wss") else "http")
        return proxy and (None if any(_covers(entry, url) for entry in re.split(r"[,;\s]+", self.no_proxy)) else proxy)


def _covers(entry: str, url: URL) -> bool:
    """An entry is `*`, a network, or an address or a domain, perhaps with a port."""
    host = (url.raw_host or "").lower().removesuffix(".")
    with suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry, strict=False)
    name = re.sub(r"[\[\]]", "", entry.lower().lstrip("*.")).removesuffix(f":{url.port}")
    return entry == "*" or bool(name and f".{host}".endswith(f".{name}"))
