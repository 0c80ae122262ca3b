"""Proxies and certificates. Every server here is the test's own, and no name is really looked up."""

import socket
import ssl
from types import SimpleNamespace

import aiohttp
import pytest
import trustme
from aiohttp import web as server
from aiohttp.test_utils import RawTestServer
from yarl import URL

from bot.net.addresses import chosen_by_operator
from bot.net.connector import DiscordConnector
from bot.net.errors import DownloadError, NotPublic, UntrustedCertificate
from bot.net.proxy import Proxies
from bot.net.web import Web
from tests.stage.host import free_port
from tests.stage.proxy import Proxy

PUBLIC = "192.0.2.1"  # reserved for examples; only these tests call it public
NAMES = {"files.test": [PUBLIC], "intranet.test": ["127.0.0.1"], "both.test": [PUBLIC, "127.0.0.1"]}


@pytest.fixture(autouse=True)
def names(monkeypatch):
    async def resolve(_, host, port=0, family=0):
        if host not in NAMES:
            raise socket.gaierror(socket.EAI_NONAME, "unknown")
        entry = {"hostname": host, "port": port, "family": socket.AF_INET, "proto": 0, "flags": 0}
        return [entry | {"host": address} for address in NAMES[host]]

    monkeypatch.setattr(aiohttp.resolver.DefaultResolver, "resolve", resolve)
    monkeypatch.setattr("bot.net.addresses.is_public", lambda address: address == PUBLIC)


@pytest.fixture
def authority(tmp_path, monkeypatch):
    (authority := trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    return authority


@pytest.fixture
async def site(authority, monkeypatch):
    """An HTTPS server behind the proxy in HTTPS_PROXY. It redirects to `?to=`."""
    seen = []

    async def answer(request):
        seen.append(request)
        if request.headers.get("Upgrade"):
            await (websocket := server.WebSocketResponse()).prepare(request)
            return websocket
        if "to" in request.query:
            return server.Response(status=302, headers={"Location": request.query["to"]})
        return server.Response(text="the file")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(*NAMES, "127.0.0.1", "cdn.discordapp.com", "gateway.discord.gg").configure_cert(context)
    await (https := RawTestServer(answer)).start_server(ssl=context)
    async with Proxy(https.port, "me:p@ss") as proxy:
        monkeypatch.setenv("HTTPS_PROXY", f"http://me:p%40ss@{proxy.place}")
        yield SimpleNamespace(port=https.port, seen=seen, proxy=proxy)
    await https.close()


@pytest.fixture
def download(retry):
    async def download(url):
        try:
            return (await (web := Web("tests", retry)).download(url)).body
        finally:
            await web.close()

    return download


async def test_a_download_goes_through_the_proxy_which_alone_gets_the_password(site, download):
    assert await download("https://files.test/a") == b"the file"
    assert site.proxy.asked == ["CONNECT files.test:443"]
    assert not [name for name in site.seen[0].headers if "Authorization" in name]


async def test_a_services_own_name_needs_no_look_up_but_any_other_does(site, download):
    assert await download("https://cdn.discordapp.com/a") == b"the file"
    with pytest.raises(DownloadError, match=r"the name unknown\.test was not found"):
        await download("https://unknown.test/a")
    assert site.proxy.asked == ["CONNECT cdn.discordapp.com:443"]


@pytest.mark.parametrize("redirected", [False, True])
@pytest.mark.parametrize("host", ["127.0.0.1", "2130706433", "[::ffff:127.0.0.1]", "intranet.test", "both.test"])
async def test_the_proxy_is_never_asked_for_a_private_address(site, download, host, redirected):
    with pytest.raises(NotPublic):
        await download(f"{'https://files.test/?to=' * redirected}https://{host}:{site.port}/a")
    assert site.proxy.asked == ["CONNECT files.test:443"] * redirected


async def test_no_proxy_holds_for_a_redirect_and_does_not_open_the_private_network(site, download, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "intranet.test")
    url = f"https://files.test/?to=https://intranet.test:{site.port}/a"
    with pytest.raises(NotPublic):
        await download(url)
    with chosen_by_operator():
        assert await download(url) == b"the file"
    assert set(site.proxy.asked) == {"CONNECT files.test:443"}


async def test_a_proxy_that_fails_is_named_and_its_password_is_not(site, download, monkeypatch):
    for place, cause in ((site.proxy.place, "name and password"), (f"127.0.0.1:{free_port()}", "cannot be reached")):
        monkeypatch.setenv("HTTPS_PROXY", f"http://me:hunter2@{place}")
        with pytest.raises(DownloadError, match=f"HTTPS_PROXY.*{cause}") as raised:
            await download("https://files.test/a")
        assert "hunter2" not in str(raised.value)


async def test_an_untrusted_certificate_is_named_and_not_tried_again(site, download, monkeypatch, tmp_path, waits):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "other.pem"))
    with pytest.raises(UntrustedCertificate, match=r"certificate of files\.test is not trusted \(unable to get local"):
        await download("https://files.test/a")
    assert (site.seen, waits) == ([], [])


async def test_discord_pys_requests_and_gateway_use_the_proxy_and_the_certificates(site):
    async with aiohttp.ClientSession(connector=DiscordConnector()) as session:
        assert await (await session.get("https://cdn.discordapp.com/")).text() == "the file"
        await (await session.ws_connect("wss://gateway.discord.gg/")).close()
    assert site.proxy.asked == ["CONNECT cdn.discordapp.com:443", "CONNECT gateway.discord.gg:443"]


@pytest.mark.parametrize(
    ("no_proxy", "url", "direct"),
    [
        ("", "https://a.test", False),
        ("*", "https://a.test", True),
        ("x.test, A.test", "wss://cdn.a.test", True),
        (".a.test", "https://a.test", True),
        ("*.a.test", "https://cdn.a.test", True),
        ("a.test", "https://data.test", False),
        ("a.test:8443", "https://a.test:8443", True),
        ("a.test:8443", "https://a.test", False),
        ("192.0.2.0/24", "https://192.0.2.7", True),
        ("192.0.2.0/24", "https://198.51.100.7", False),
        ("localhost,::1", "https://[::1]", True),
        ("", "http://a.test", True),
    ],
)
def test_no_proxy_takes_domains_ports_and_networks(no_proxy, url, direct):
    assert (Proxies({"https": URL("http://proxy.test")}, no_proxy).for_url(URL(url)) is None) is direct
