import asyncio
import hashlib
import re

import pytest
from aiohttp import web as server

from bot.i18n.codes import from_json, to_json
from bot.net import addresses
from bot.net.addresses import chosen_by_operator, is_public
from bot.net.errors import DownloadError, DownloadUnavailable, Gone, NotPublic, TooManyBytes
from bot.net.retry import RetryPolicy
from tests.stage.internet import Internet


@pytest.fixture
async def private():
    """A server on this machine, with no detour: the guard sees it for what it is."""
    async with Internet() as internet:
        internet.files["files.test/a"] = b"private"
        yield internet


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.1.1", "100.64.0.1", "0.0.0.0", "224.0.0.1"),
        *("::1", "::", "fe80::1", "fc00::1", "fec0::1", "ff02::1", "::ffff:10.0.0.1", "::10.0.0.1"),
        *("64:ff9b::a00:1", "2002:a00:1::", "nonsense"),
    ],
)
def test_private_addresses_are_told_apart_in_any_wrapping(address):
    assert not is_public(address)


def test_public_addresses_pass():
    assert all(map(is_public, ["93.184.215.14", "2606:2800:21f::1", "::ffff:93.184.215.14", "64:ff9b::5db8:d70e"]))


@pytest.mark.parametrize("name", ["127.0.0.1", "localhost", "2130706433", "127.1", "[::ffff:127.0.0.1]"])
async def test_the_hosts_own_machine_is_never_asked(web, private, name):
    with pytest.raises(NotPublic):
        await web.download(f"http://{name}:{private.port}/files.test/a")
    assert not private.visits


async def test_a_pooled_connection_to_the_operators_mirror_is_not_lent_to_others(web, private):
    url = f"http://127.0.0.1:{private.port}/files.test/a"
    with chosen_by_operator():
        assert (await web.download(url)).body == b"private"
    with pytest.raises(NotPublic):
        await web.download(url)
    assert len(private.visits["files.test"]) == 1


async def test_each_redirect_is_checked(web, private, monkeypatch):
    async def redirect(_):
        monkeypatch.undo()  # from here on, this machine is private again
        raise server.HTTPFound(f"http://127.0.0.1:{private.port}/files.test/a")

    private.hosts["public.test"] = redirect
    monkeypatch.setattr(addresses, "is_public", lambda _: True)
    with pytest.raises(NotPublic):
        await web.download(f"http://127.0.0.1:{private.port}/public.test/")
    assert not private.visits


@pytest.mark.parametrize("url", ["file:///a.png", "ftp://files.test/a", "https://", "https://files.test:99999/a", "a"])
async def test_only_http_is_fetched(http, web, url):
    with pytest.raises(NotPublic):
        await web.download(url)


async def test_a_download_comes_with_its_hash_and_a_signed_url_goes_out_unchanged(internet, web):
    async def echo(request):
        return server.Response(text=request.raw_path)

    internet.hosts["proxy.test"] = echo
    answer = await web.download("https://proxy.test/k/%3Fa%3Db/c.png?x=%2F&")
    assert answer.body == b"/proxy.test/k/%3Fa%3Db/c.png?x=%2F&"
    assert answer.sha256 == hashlib.sha256(answer.body).hexdigest()
    with pytest.raises(Gone):
        await web.download("https://files.test/missing")


async def test_the_size_limit_is_counted_as_the_body_streams(internet, web):
    async def endless(request):
        await (response := server.StreamResponse()).prepare(request)
        while True:
            await response.write(bytes(1 << 16))

    internet.hosts["endless.test"] = endless
    with pytest.raises(TooManyBytes, match=r"50 MiB \(52,428,800 bytes\)"):
        await web.download("https://endless.test/")


async def test_the_time_limit_covers_the_body(internet, web, monkeypatch):
    loop = asyncio.get_running_loop()
    now = loop.time()
    monkeypatch.setattr(loop, "time", lambda: now)

    async def trickle(request):
        nonlocal now
        await (response := server.StreamResponse()).prepare(request)
        while True:  # never so slowly that it counts as a stall
            await response.write(b".")
            now += 0.01
            await asyncio.sleep(0)

    internet.hosts["slow.test"] = trickle
    with pytest.raises(DownloadError, match="timed out"):
        await web.download("https://slow.test/", retry=RetryPolicy(seconds=2))


@pytest.mark.parametrize(
    ("location", "arrives_as"),
    [
        (
            "/f?name=inline%3B+a*%3DUTF-8%27%27m&type=a%2Fb&x=%7e",
            "/f?name=inline%3B+a*%3DUTF-8%27%27m&type=a%2Fb&x=%7e",
        ),
        ("/my art/é.png", "/my%20art/%C3%A9.png"),
    ],
)
async def test_a_redirect_is_followed_byte_for_byte_unless_it_is_not_an_address_yet(
    internet, web, location, arrives_as
):
    async def redirect(_):
        return server.Response(status=302, headers={"Location": f"https://cdn.test{location}"})

    async def echo(request):
        return server.Response(text=request.raw_path)

    internet.hosts |= {"hub.test": redirect, "cdn.test": echo}
    assert (await web.download("https://hub.test/")).body.decode() == f"/cdn.test{arrives_as}"


@pytest.mark.parametrize("start", ["https://", "https://cdn.discordapp.com/to/", "https://i.pximg.net/to/"])
@pytest.mark.parametrize(
    ("host", "agent", "referer"),
    [
        ("cdn.discordapp.com", r"DiscordBot \(https://\S+, [\d.]+\) purrview/", None),
        ("images-ext-1.discordapp.net", r"DiscordBot \(", None),
        ("i.pximg.net", "purrview/", "https://www.pixiv.net/"),
        ("notpximg.net", r"purrview/\S+ \(tests\)$", None),
    ],
)
async def test_each_hop_has_the_headers_that_its_own_host_needs(internet, web, start, host, agent, referer):
    async def answer(request):
        if onward := request.path.partition("/to/")[2]:
            raise server.HTTPFound(f"https://{onward}")
        return server.json_response(dict(request.headers))

    internet.hosts |= dict.fromkeys((host, "cdn.discordapp.com", "i.pximg.net"), answer)
    headers = (await web.download(f"{start}{host}/a.png")).fields
    assert re.match(agent, headers["User-Agent"])
    assert headers.get("Referer") == referer


@pytest.mark.parametrize(
    ("fault", "may_pass"),
    [(500, True), (502, True), (429, True), (408, True), ("reset", True), (403, False), (404, False)],
)
async def test_a_failure_says_whether_it_may_pass_and_is_stored_by_its_code(internet, web, fault, may_pass):
    internet.faults["files.test"] = fault
    with pytest.raises(DownloadError) as caught:
        await web.download("https://files.test/a")
    assert isinstance(caught.value, DownloadUnavailable) == may_pass
    stored = to_json(caught.value.message)
    assert stored["code"].startswith("download.")
    assert from_json(stored) == str(caught.value)


async def test_only_the_start_of_a_page_is_read_but_all_of_a_file(internet, web):
    internet.files["files.test/page"] = b"\xef\xbb\xbf\n <!doctype html>" + b"x" * (20 << 20)
    internet.files["files.test/file"] = b"x" * (3 << 20)
    page = await web.download("https://files.test/page", 4 << 20, max_page_bytes=1000)
    assert page.is_page
    assert 1000 <= len(page.body) < 4 << 20
    file = await web.download("https://files.test/file", 4 << 20, max_page_bytes=1000)
    assert (file.is_page, len(file.body)) == (False, 3 << 20)
    with pytest.raises(TooManyBytes):
        await web.download("https://files.test/file", 2 << 20, max_page_bytes=1000)
