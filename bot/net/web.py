"""The session itself: single requests, and downloads."""

import hashlib
import re
from contextlib import suppress
from typing import Protocol

import aiohttp
from yarl import URL

from bot import __version__
from bot.metrics import LATENCY, REQUESTS
from bot.net.addresses import PublicConnector
from bot.net.connector import cause_of
from bot.net.errors import (
    TIMED_OUT,
    DownloadRefused,
    DownloadUnavailable,
    Gone,
    NotPublic,
    TooManyBytes,
    TooManyRedirects,
    UntrustedCertificate,
)
from bot.net.hosts import headers_for
from bot.net.messages import Answer, Form, Request, starts_like_page
from bot.net.retry import CONNECTION_ERRORS, PASSING_STATUSES, RetryPolicy, TransientError, cause_of_failure

MAX_DOWNLOAD = 50 << 20
MAX_STALL_SECONDS = 8
PRODUCT = f"purrview/{__version__}"


class Downloader(Protocol):
    """Whatever can fetch a file: the session itself, or a client that keeps to its service's rate limit."""

    async def download(self, url: str, max_bytes: int) -> Answer:
        """The file at `url`. Raises `TooManyBytes` if it is larger than `max_bytes`."""


class Web:
    """The HTTP session that all clients and downloads share. It reaches public addresses only."""

    def __init__(self, contact: str, retry: RetryPolicy | None = None, share: float = 1) -> None:
        """`share` is the part of each service's rate that this process may use."""
        self.contact = contact
        self.retry = retry or RetryPolicy()
        self.share = share
        self._session = aiohttp.ClientSession(
            connector=PublicConnector(limit=200, ttl_dns_cache=300),
            headers={"User-Agent": f"{PRODUCT} ({contact})"},
            cookie_jar=aiohttp.DummyCookieJar(),
            read_bufsize=1 << 19,
            requote_redirect_url=False,  # requoting can break a signed link
            middlewares=[_prepare_hop],
        )

    async def close(self) -> None:
        """Close every connection."""
        await self._session.close()

    async def send(self, service: str, request: Request, seconds: float) -> Answer:
        """One try, body included. Connection errors and stalls become `TransientError`."""
        status = "error"
        try:
            with LATENCY.labels(service).time():
                answer = await self._exchange(request, seconds)
            status = str(answer.status)
        except (aiohttp.InvalidURL, aiohttp.NonHttpUrlClientError, UnicodeError) as error:
            raise NotPublic from error
        except aiohttp.TooManyRedirects as error:
            raise TooManyRedirects from error
        except aiohttp.ClientConnectorCertificateError as error:
            raise UntrustedCertificate(error.host, error.certificate_error) from error
        except TimeoutError as error:
            raise TransientError(TIMED_OUT()) from error
        except CONNECTION_ERRORS as error:
            raise TransientError(cause_of(error)) from error
        finally:
            REQUESTS.labels(service, status).inc()
        return answer

    async def download(
        self,
        url: str,
        max_bytes: int = MAX_DOWNLOAD,
        retry: RetryPolicy | None = None,
        *,
        max_page_bytes: int | None = None,
    ) -> Answer:
        """The file at `url`. With `max_page_bytes`, only that much is read of what proves to be a web page."""
        retry = retry or self.retry
        request = Request("GET", url, follow_redirects=True, max_bytes=max_bytes, max_page_bytes=max_page_bytes)

        async def attempt() -> Answer:
            answer = await self.send("downloads", request, retry.seconds)
            if answer.status in PASSING_STATUSES or answer.status == 429:
                raise TransientError(f"HTTP {answer.status}", answer.retry_after)
            return answer

        try:
            answer = await retry.run("downloads", attempt)
        except (TransientError, TimeoutError) as error:
            raise DownloadUnavailable(cause_of_failure(error)) from error
        return downloaded(answer)

    async def _exchange(self, request: Request, seconds: float) -> Answer:
        body = request.body.encode() if isinstance(request.body, Form) else request.body
        timeout = aiohttp.ClientTimeout(total=seconds, sock_connect=MAX_STALL_SECONDS, sock_read=MAX_STALL_SECONDS)
        async with self._session.request(
            request.method,
            _address(request.url),
            params=request.params,
            headers=request.headers,
            data=body,
            allow_redirects=request.follow_redirects,
            timeout=timeout,
        ) as response:
            return await _read(response, request)


def downloaded(answer: Answer) -> Answer:
    """`answer`, if it holds the file that was asked for."""
    if answer.status in (404, 410):
        raise Gone
    if answer.status in (408, 429) or answer.status >= 500:
        cause = f"HTTP {answer.status}"
        raise DownloadUnavailable(cause)
    if answer.status != 200:
        raise DownloadRefused(answer.status)
    return answer


def _address(text: str) -> URL:
    # A URL that is already well formed goes out byte for byte, since requoting can break a signed link.
    is_well_formed = bool(re.fullmatch(r"https?://[a-z0-9.:-]+/[!-~]*", text))
    with suppress(ValueError):
        url = URL(text, encoded=is_well_formed)
        if url.scheme in ("http", "https") and url.host and url.port:
            return url
    raise NotPublic


async def _prepare_hop(request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType) -> aiohttp.ClientResponse:
    """Mend the address and add the headers that its host needs, for a request and for each of its redirects."""
    if not re.fullmatch(r"[!-~]+", str(request.url)):  # some sites redirect to an address with spaces or accents in it
        request.url = _address(str(request.url))
        request.headers["Host"] = request.url.host_port_subcomponent or ""
    host = request.url.raw_host or ""
    request.headers.update(headers_for(host, request.headers["User-Agent"]))
    return await send(request)


async def _read(response: aiohttp.ClientResponse, request: Request) -> Answer:
    is_declared_too_large = (response.content_length or 0) > request.max_bytes
    if is_declared_too_large and request.max_page_bytes is None:
        raise TooManyBytes(request.max_bytes)

    chunks: list[bytes] = []
    size = 0
    digest = hashlib.sha256()
    async for chunk in response.content.iter_any():
        chunks.append(chunk)
        size += len(chunk)
        digest.update(chunk)
        if request.max_page_bytes is not None and starts_like_page(chunks):
            if size >= request.max_page_bytes:
                break
        elif is_declared_too_large or size > request.max_bytes:
            raise TooManyBytes(request.max_bytes)
    return Answer(response.status, response.headers, chunks, digest.hexdigest(), str(response.url))
