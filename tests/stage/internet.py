"""The web services and the file hosts."""

import asyncio
import itertools
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

from aiohttp import web

from tests.stage import art

FLUFFLE, NEKOSIA, UPLOADFILTER = "api.fluffle.xyz", "api.nekosia.cat", "api.uploadfilter.io"
SAUCENAO, TRACEMOE = "saucenao.com", "api.trace.moe"
DANBOORU, FXTWITTER, BLUESKY = "danbooru.donmai.us", "api.fxtwitter.com", "public.api.bsky.app"
KEY = "a-key-for-the-stage"
_numbers = itertools.count(1000)


@dataclass
class Visit:
    path: str
    query: dict
    picture: bytes | None
    user_agent: str = ""


class Internet:
    def __init__(self):
        self.files = {}  # by host and path
        self.other_files = lambda url: None
        self.hosts = {}  # handlers for further hosts
        self.visits = defaultdict(list)
        self.faults = {}  # by host: a status, "reset" or "stall", or a function that gives one or None
        self.matches, self.sauces, self.scenes, self.artworks = [], [], [], []
        self.tags = ["cat-ears", "maid", "white-hair", "white-tights", "off-white"]
        self.matches_for = lambda picture: self.matches  # Fluffle's answer to an upload
        self.booru_rows = []
        self.booru_rows_for = lambda signature: self.booru_rows  # Danbooru's answer to a search
        self.x_posts, self.bluesky_posts = {}, {}  # by the last part of their links
        self._by_id = {}

    async def __aenter__(self):
        app = web.Application(client_max_size=1 << 26)
        app.router.add_route("*", "/{host}/{path:.*}", self._answer)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.05, handler_cancellation=True)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.port = self._runner.addresses[0][1]
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()

    def host(self, picture, site="files.test"):
        place = f"{site}/{next(_numbers)}.png"
        self.files[place] = art.saved(picture)
        return f"https://{place}"

    def match(self, platform="e621", *, kind="exact", sfw=True, thumbnail=None, artist="brambleink", url=None):
        result = {
            "match": kind,
            "platform": platform,
            "url": url or f"https://{platform.lower()}.test/posts/{next(_numbers)}",
            "isSfw": sfw,
            "thumbnail": {"url": self.host(thumbnail or art.calm((90, 90)))},
            "authors": [{"name": artist}],
        }
        self.matches.append(result)
        return result

    def sauce(self, artist="quietkiln"):
        url = f"https://www.pixiv.net/artworks/{next(_numbers)}"
        header = {"similarity": "95.1", "index_id": 5, "hidden": 0, "thumbnail": self.host(art.calm((90, 90)))}
        self.sauces.append({"header": header, "data": {"ext_urls": [url], "member_name": artist}})
        return url

    def scene(self, title="Tidepool Diaries"):
        anime = {"id": next(_numbers), "title": {"romaji": title}, "isAdult": False}
        still = self.host(art.calm((90, 90)))
        self.scenes.append({"anilist": anime, "episode": 3, "at": 98.6, "similarity": 0.97, "image": still})

    def booru_post(self, rating="g", *, score=92.5, thumbnail=None, **fields):
        """A row of Danbooru's. Returns the link to its post."""
        number = next(_numbers)
        picture = self.host(thumbnail or art.calm((90, 90)), "cdn.donmai.us")
        post = {
            "id": number,
            "rating": rating,
            "preview_file_url": picture,
            "large_file_url": picture,
            "tag_string": "scarf",
            "tag_string_artist": "quiet_kiln",
        }
        self.booru_rows.append({"score": score, "post": post | fields})
        return f"https://{DANBOORU}/posts/{number}"

    def x_post(self, *pictures, **fields):
        """Returns the link to it."""
        number = str(next(_numbers))
        photos = [{"type": "photo", "url": self.host(picture, "pbs.twimg.com")} for picture in pictures]
        self.x_posts[number] = {"type": "status", "media": {"all": photos}} | fields
        return f"https://x.com/brambleink/status/{number}"

    def bluesky_post(self, *pictures, **fields):
        """Returns the link to it."""
        key = f"3k{next(_numbers)}"
        images = [{"fullsize": self.host(picture, "cdn.bsky.app")} for picture in pictures]
        self.bluesky_posts[key] = {"embed": {"images": images}} | fields
        return f"https://bsky.app/profile/brambleink.test/post/{key}"

    def page(self, head, place=None):
        """A web page with that in its head. Returns the link to it."""
        place = place or f"pages.test/view/{next(_numbers)}"
        self.files[place] = f"<!doctype html><html><head>{head}</head><body>".encode()
        return f"https://{place}"

    def artwork(self, picture=None, *, artist="brambleink", **fields):
        url = self.host(picture or art.calm((90, 90)), "cdn.nekosia.cat")
        artwork = {
            "id": f"{next(_numbers):024x}",
            "rating": "safe",
            "colors": {"main": "#336699"},
            "image": {"original": {"url": url + "?full"}, "compressed": {"url": url}},
            "source": {"url": "https://gallery.test/works/7"},
            "attribution": {"artist": {"username": artist, "profile": "https://gallery.test/people/7"}},
        } | fields
        self.artworks.append(artwork)
        self._by_id[artwork["id"]] = artwork
        return artwork

    async def _answer(self, request):
        host, path = request.match_info["host"], request.match_info["path"]
        if handler := self.hosts.get(host):
            return await handler(request)
        if request.content_type == "multipart/form-data":
            form = await request.post()
            with form["file"].file as file:
                picture = file.read()
        else:
            picture = await request.read() or None
        self.visits[host].append(
            visit := Visit(path, dict(request.query), picture, request.headers.get("User-Agent", ""))
        )
        if fault := (fault() if callable(fault := self.faults.get(host)) else fault):
            return await _fail(request, fault)
        if service := {FLUFFLE: self._fluffle, NEKOSIA: self._nekosia, SAUCENAO: self._saucenao}.get(host):
            return service(visit)
        if service := {DANBOORU: self._danbooru, FXTWITTER: self._fxtwitter, BLUESKY: self._bluesky}.get(host):
            return service(visit)
        if host == TRACEMOE:
            return web.json_response({"result": self.scenes, "quota": 100, "quotaUsed": 40})
        if host == UPLOADFILTER:
            return _uploadfilter(visit, request.headers.get("apikey"))
        body = self.files.get(f"{host}/{path}") or self.other_files(f"https://{host}/{path}")
        return await _serve(request, body if isinstance(body, tuple) else (body,)) if body else web.Response(status=404)

    def _fluffle(self, visit):
        return web.json_response({"results": self.matches_for(visit.picture)})

    def _saucenao(self, _):
        return web.json_response({"header": {"status": 0, "long_remaining": 77}, "results": self.sauces})

    def _danbooru(self, visit):
        if visit.path == "iqdb_queries.json":
            stranger = {"score": 11.2, "post": {"id": 1, "rating": "g", "tag_string": "sky"}}  # there is always one
            return web.json_response([*self.booru_rows_for(visit.query["hash"]), stranger])
        for row in self.booru_rows:
            if visit.path == f"posts/{row['post']['id']}.json":
                return web.json_response(row["post"])
        return web.json_response({"success": False}, status=404)

    def _fxtwitter(self, visit):
        post = self.x_posts.get(visit.path.rpartition("/")[2])
        code = 200 if post else 404
        return web.json_response({"code": code, "status": post}, status=code)

    def _bluesky(self, visit):
        if post := self.bluesky_posts.get(visit.query["uri"].rpartition("/")[2]):
            return web.json_response({"thread": {"post": post}})
        return web.json_response({"error": "NotFound"}, status=400)

    def _nekosia(self, visit):
        if visit.path.endswith("/tags"):
            return web.json_response({"tags": self.tags})
        if "getImageById" in visit.path:
            found = self._by_id.get(visit.path.rpartition("/")[2])
        elif "nonsense" in visit.query.get("additionalTags", ""):
            found = None
        else:
            count = int(visit.query["count"])
            while len(self.artworks) < count:
                self.artwork()
            wanted = {"tags": visit.query.get("additionalTags", "cute").split(",")}  # unless it has its own
            found = {"images": [wanted | self.artworks.pop(0) for _ in range(count)]}
        return web.json_response(found or {"success": False}, status=200 if found else 400)


async def _serve(request, pieces):
    """Without copying them: in a benchmark, this shares its cores with the bot."""
    response = web.StreamResponse(headers={"Content-Length": str(sum(map(len, pieces)))})
    with suppress(ConnectionError):
        await response.prepare(request)
        for piece in map(memoryview, pieces):
            for start in range(0, len(piece), 1 << 19):
                await response.write(piece[start : start + (1 << 19)])
    return response


def _uploadfilter(visit, key):
    if key != KEY:
        return web.json_response({"error": {"error_code": 1}}, status=403)
    value = art.score_of(art.opened(visit.picture)) if visit.picture else 0
    return web.json_response({"result": {"value": value, "classification_code": 0}, "remaining_requests": 1234})


async def _fail(request, fault):
    if fault == "stall":
        await asyncio.Event().wait()
    if fault == "reset":
        request.transport.abort()
    return web.Response(status=fault if isinstance(fault, int) else 500, text="<html>Error</html>")
