"""The session itself: single requests, and downloads."""

import hashlib
import re
from typing import Protocol

import aiohttp
from yarl import URL

from bot import __version__
from bot.metrics import LATENCY, REQUESTS
from bot.net.addresses import PublicConnector
from bot.net.connector import cause_of
from bot.net.errors import DownloadError, Gone, NotPublic, TooManyBytes, UntrustedCertificate
from bot.net.hosts import headers_for
from bot.net.messages import Answer, Form, Request
from bot.net.retry import CONNECTION_ERRORS, PASSING_STATUSES, RetryPolicy, TransientError

MAX_DOWNLOAD = 50 << 20
STALL = 8


class Downloader(Protocol):
    async def download(self, url: str, max_bytes: int) -> Answer: ...


class Web:
    def __init__(self, contact: str, retry: RetryPolicy | None = None, share: float = 1) -> None:
        """`share` is the part of each service's rate that this process may use."""
        self.retry = retry or RetryPolicy()
        self.share = share
        self._session = aiohttp.ClientSession(
            connector=PublicConnector(limit=200, ttl_dns_cache=300),
            headers={"User-Agent": f"purrview/{__version__} ({contact})"},
            cookie_jar=aiohttp.DummyCookieJar(),
            read_bufsize=1 << 19,
            requote_redirect_url=False,  # or a signature might not hold
            middlewares=[_prepare_hop],
        )

    async def close(self) -> None:
        await self._session.close()

    async def send(self, service: str, request: Request, seconds: float) -> Answer:
        """One try, body included. Connection errors and stalls become `TransientError`."""
        status = "error"
        try:
            with LATENCY.labels(service).time():
                async with self._session.request(
                    request.method,
                    _address(request.url),
                    params=request.params,
                    headers=request.headers,
                    data=request.body.encode() if isinstance(request.body, Form) else request.body,
                    allow_redirects=request.follow_redirects,
                    timeout=aiohttp.ClientTimeout(total=seconds, sock_connect=STALL, sock_read=STALL),
                ) as response:
                    answer = await _read(response, request.max_bytes)
            status = str(answer.status)
        except (aiohttp.InvalidURL, aiohttp.NonHttpUrlClientError, UnicodeError) as error:
            raise NotPublic from error
        except aiohttp.TooManyRedirects as error:
            raise DownloadError("That link redirects too many times.") from error
        except aiohttp.ClientConnectorCertificateError as error:
            raise UntrustedCertificate(error.host, error.certificate_error) from error
        except TimeoutError as error:
            raise TransientError("timed out") from error
        except CONNECTION_ERRORS as error:
            raise TransientError(cause_of(error)) from error
        finally:
            REQUESTS.labels(service, status).inc()
        return answer

    async def download(self, url: str, max_bytes: int = MAX_DOWNLOAD, retry: RetryPolicy | None = None) -> Answer:
        retry = retry or self.retry
        request = Request("GET", url, follow_redirects=True, max_bytes=max_bytes)

        async def attempt() -> Answer:
            answer = await self.send("downloads", request, retry.seconds)
            if answer.status in PASSING_STATUSES or answer.status == 429:
                raise TransientError(f"HTTP {answer.status}", answer.retry_after)
            return answer

        try:
            return downloaded(await retry.run("downloads", attempt))
        except (TransientError, TimeoutError) as error:
            raise DownloadError(f"That file could not be downloaded ({str(error) or 'timed out'}).") from error


def downloaded(answer: Answer) -> Answer:
    """`answer`, if it holds the file that was asked for."""
    if answer.status in (404, 410):
        raise Gone
    if answer.status != 200:
        raise DownloadError(f"That file could not be downloaded (HTTP {answer.status}).")
    return answer


def _address(text: str) -> URL:
    try:
        # A URL that is already well formed goes out byte for byte, or its signature might not hold.
        url = URL(text, encoded=bool(re.fullmatch(r"https?://[a-z0-9.:-]+/[!-~]*", text)))
        if url.scheme in ("http", "https") and url.host and url.port:
            return url
    except ValueError:
        pass
    raise NotPublic


async def _prepare_hop(request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType) -> aiohttp.ClientResponse:
    """Runs for a request, and again for each of its redirects."""
    if not re.fullmatch(r"[!-~]+", str(request.url)):  # some sites redirect to an address with spaces or accents in it
        request.url = _address(str(request.url))
        request.headers["Host"] = request.url.host_port_subcomponent or ""
    request.headers.update(headers_for(request.url.raw_host or "", request.headers["User-Agent"]))
    return await send(request)


async def _read(response: aiohttp.ClientResponse, max_bytes: int) -> Answer:
    if (response.content_length or 0) > max_bytes:
        raise TooManyBytes(max_bytes)
    chunks, size, digest = [], 0, hashlib.sha256()
    async for chunk in response.content.iter_any():
        if (size := size + len(chunk)) > max_bytes:
            raise TooManyBytes(max_bytes)
        chunks.append(chunk)
        digest.update(chunk)
    return Answer(response.status, response.headers, chunks, digest.hexdigest())
