import re

import pytest

from bot.clients.fluffle import LEGACY_ROUTE, ROUTE, Fluffle
from bot.clients.matches import Match, Rating
from bot.clients.saucenao import ROUTE as SAUCENAO
from bot.clients.saucenao import SauceNao
from bot.clients.tracemoe import TraceMoe
from bot.net.errors import BadKey, OutOfQuota, RateLimited, Refused, ServiceError, Unavailable

TRACEMOE = re.compile(r"https://api\.trace\.moe/search\?anilistInfo=&cutBorders=")


def fields(http):
    *_, (*_, last) = http.requests.values()
    return {options["name"]: value for options, _, value in last.kwargs["data"]._fields}


def post(**changes):
    return {"match": "exact", "platform": "e621", "url": "https://e621.net/posts/1", "isSfw": True} | changes


async def test_fluffle_keeps_the_good_results_among_odd_ones(http, web):
    results = [
        post(authors=[{"name": "mudlark"}, {"name": None}], thumbnail={"url": "https://t.test/1"}, novelty=1),
        *(post(match="unlikely"), post(match="brandNew"), post(url="javascript:x"), post(url=None), None, 7),
        post(match="probable", platform="Fur Affinity", thumbnail={"url": 5}, authors=None, isSfw=False),
    ]
    http.post(ROUTE, payload={"results": results})
    assert await Fluffle(web).search(b"png") == [
        Match("e621", "https://e621.net/posts/1", True, Rating.SAFE, "https://t.test/1", ("mudlark",), repost=True),
        Match("Fur Affinity", "https://e621.net/posts/1", False, Rating.ADULT, by_artist=False),
    ]
    assert fields(http) == {"limit": "32", "file": b"png"}


@pytest.mark.parametrize(
    ("changes", "site"),
    [
        ({"platform": "twitter", "isSfw": False}, "Twitter"),
        ({"platform": "bluesky", "isSfw": False}, "Bluesky"),
        ({"platform": "newSite"}, "newSite"),
        ({"platform": "deviantArt", "isSfw": None}, "DeviantArt"),
    ],
)
async def test_fluffle_results_without_a_rating_to_trust_are_unrated(http, web, changes, site):
    http.post(ROUTE, payload={"results": [post(**changes)]})
    assert [(match.site, match.rating) for match in await Fluffle(web).search(b"")] == [(site, Rating.UNRATED)]


@pytest.mark.parametrize("status", [404, 405, 410])
async def test_fluffle_falls_back_to_its_older_route_and_stays_there(http, web, status):
    old = {"platform": "Weasyl", "location": "https://w.test/1", "isSfw": True, "credits": [{"id": 1, "name": "a"}]}
    results = [old | {"match": kind, "thumbnail": {"location": "https://t.test/1"}} for kind in ("tossUp", "unlikely")]
    http.post(ROUTE, status=status)
    http.post(LEGACY_ROUTE, payload={"results": results}, repeat=True)
    fluffle = Fluffle(web)
    expected = [Match("Weasyl", "https://w.test/1", False, Rating.SAFE, "https://t.test/1", ("a",), by_artist=False)]
    assert await fluffle.search(b"") == await fluffle.search(b"") == expected
    assert fields(http)["includeNsfw"] == "true"


async def test_fluffle_gets_ten_seconds_after_a_503(http, web, waits):
    http.post(ROUTE, status=503, payload={"code": "UNAVAILABLE"})
    http.post(ROUTE, payload={"results": []})
    assert await Fluffle(web).search(b"") == []
    assert waits[0] >= 10


@pytest.mark.parametrize(
    ("status", "body", "error", "advice"),
    [
        (400, {"errors": [{"code": "areaTooLarge"}]}, Refused, "Crop it"),
        (400, {"errors": [{"code": None}]}, Refused, "may need an update"),
        (415, {"errors": [{"code": "unsupportedFileType"}]}, Refused, "PNG or JPEG"),
        (422, {"errors": [{"code": "corruptFile"}]}, Refused, "could not read"),
        (400, {"code": "FILE_TOO_LARGE"}, Refused, "file too large"),
        (400, {"code": "VALIDATION_FAILED"}, Refused, "may need an update"),
        (500, {"code": "KABOOM", "traceId": "trace-9"}, Unavailable, "internal error"),
        (200, {"id": "no results at all"}, Unavailable, "unexpected"),
    ],
)
async def test_fluffles_errors_become_advice(http, web, caplog, status, body, error, advice):
    http.post(ROUTE, status=status, payload=body)
    with pytest.raises(error, match=advice):
        await Fluffle(web).search(b"")
    assert ("trace-9" in caplog.text) == ("traceId" in body)


def sauce(index, similarity="93.5", hidden=0, **data):
    header = {"index_id": index, "similarity": similarity, "hidden": hidden}
    return {"header": header, "data": {"ext_urls": [f"https://www.site.test/{index}"]} | data}


async def sauces(http, web, *results, **header):
    http.post(SAUCENAO, payload={"header": {"status": 0} | header, "results": list(results) or None})
    return await SauceNao(web, "key").search(b"png")


async def test_saucenao_sorts_drops_noise_and_reads_each_indexs_artist(http, web):
    matches = await sauces(
        http,
        web,
        *(sauce(5, "79.9"), sauce(5, "n/a")),
        sauce(9, "81", creator=["ash", "birch"]),
        sauce(5, 97, member_name=404, title="Dusk"),
        sauce(21, source="Tidepool Diaries", part=3, est_time="00:01:38 / 00:23:40"),
        sauce(41, "90", twitter_user_handle="cedar"),
    )
    assert [(m.site, m.exact, m.authors, m.title, m.episode, m.time) for m in matches] == [
        ("Pixiv", True, ("404",), "Dusk", None, None),
        ("AniDB", True, (), "Tidepool Diaries", "3", "1:38"),
        ("Twitter", True, ("cedar",), None, None, None),
        ("Danbooru", False, ("ash", "birch"), None, None, None),
    ]
    assert fields(http) | {"numres": 0} == {
        "api_key": "key",
        "output_type": "2",
        "db": "999",
        "hide": "3",
        "numres": 0,
        "file": b"png",
    }
    assert all("key" not in str(url) for _, url in http.requests)


@pytest.mark.parametrize(
    ("result", "rating"),
    [
        (sauce(5), Rating.SAFE),
        (sauce(5, hidden=1), Rating.ADULT),
        *((sauce(index), Rating.ADULT) for index in (0, 2, 11, 16, 18, 22, 30, 38, 43)),
        *((result, Rating.UNRATED) for result in (sauce(41), sauce(999), sauce(5, hidden=None))),
    ],
)
async def test_saucenaos_ratings(http, web, result, rating):
    assert [match.rating for match in await sauces(http, web, result)] == [rating]


async def test_saucenao_with_indexes_down_is_a_failure_only_without_results(http, web):
    assert await sauces(http, web) == []
    assert await sauces(http, web, sauce(5), status=1)
    with pytest.raises(Unavailable):
        await sauces(http, web, status=1)


@pytest.mark.parametrize("status", [200, 429])
@pytest.mark.parametrize(
    ("code", "message", "error"),
    [
        (-1, "", BadKey),
        (-2, "<b>Daily</b> 203.0.113.9", OutOfQuota),
        (-2, "203.0.113.9", RateLimited),
        (-4, "", Refused),
    ],
)
async def test_saucenaos_errors_never_show_its_message(http, web, status, code, message, error):
    http.post(SAUCENAO, status=status, payload={"header": {"status": code, "message": message}})
    client = SauceNao(web, "key")
    with pytest.raises(error) as raised:
        await client.search(b"")
    assert "203.0" not in str(raised.value)
    assert (client.trouble is None) == (error is Refused)


async def test_saucenao_is_left_alone_once_it_says_that_nothing_remains(http, web):
    http.post(SAUCENAO, payload={"header": {"status": 0, "long_remaining": 0}, "results": [sauce(5)]})
    client = SauceNao(web, "key")
    assert await client.search(b"")
    with pytest.raises(ServiceError, match="quota"):
        await client.search(b"")


async def test_tracemoe_names_title_episode_and_time(http, web):
    anime = {"id": 7, "title": {"english": None, "romaji": "Shiodamari"}, "isAdult": False}
    results = [
        {"anilist": anime, "episode": [1, 2], "at": 98.9, "similarity": 0.96, "image": "https://t.test/1"},
        {"anilist": 8, "episode": None, "from": 4244, "similarity": 0.9},
        {"anilist": anime | {"isAdult": True, "title": None}, "episode": "OVA", "similarity": 0.99},
        *({"anilist": anime, "similarity": 0.89}, {"similarity": 1}),
    ]
    http.post(TRACEMOE, payload={"error": "", "result": results})
    assert [(m.url[19:], m.rating, m.title, m.episode, m.time) for m in await TraceMoe(web).search(b"")] == [
        ("anime/7", Rating.SAFE, "Shiodamari", "1, 2", "1:38"),
        ("anime/8", Rating.UNRATED, None, None, "1:10:44"),
        ("anime/7", Rating.ADULT, None, "OVA", None),
    ]


async def test_tracemoes_two_limits_are_told_apart(http, web):
    http.post(TRACEMOE, status=402, payload={"error": "busy"})
    http.post(TRACEMOE, payload={"result": []})
    http.post(TRACEMOE, status=402, payload={"error": "spent", "quota": 100})
    client = TraceMoe(web, "key")
    assert await client.search(b"") == []
    with pytest.raises(OutOfQuota):
        await client.search(b"")
    assert next(iter(http.requests.values()))[0].kwargs["headers"]["x-trace-key"] == "key"


async def test_fluffle_offers_its_unlikely_results_only_as_candidates(http, web):
    http.post(ROUTE, payload={"results": [post(match="unlikely"), post(match="brandNew")]}, repeat=True)
    likely, (unlikely,) = await Fluffle(web).candidates(b"")
    assert (likely, unlikely.exact, await Fluffle(web).search(b"")) == ([], False, [])


async def test_e621s_warnings_are_not_artists_but_a_name_elsewhere_is_left_alone(http, web):
    tags = ["avoid posting", "conditional_dnp", "jumpscare_warning", "third-party edit", "unknown_artist", "zeb"]
    elsewhere = post(platform="weasyl", authors=[{"name": "storm_warning"}])
    http.post(ROUTE, payload={"results": [post(authors=[{"name": tag} for tag in tags]), elsewhere]})
    assert [match.authors for match in await Fluffle(web).search(b"")] == [("zeb",), ("storm_warning",)]
    (match,) = await sauces(http, web, sauce(29, creator="sound warning, zeb, ash"))
    assert match.authors == ("zeb", "ash")


async def test_saucenao_names_a_manga_its_chapter_and_its_artist_with_or_without_a_link(http, web):
    matches = await sauces(
        http,
        web,
        sauce(37, source="Salt Road", part=" - Chapter 4", artist="Teal", author="Wren"),
        sauce(371, source="Salt Road", part=5, artist="", author="Wren"),
        sauce(36, ext_urls=None, source="Salt Road", part="Salt Road v03"),
        sauce(18, ext_urls=None, eng_name="Untitled", creator=["Teal"]),
    )
    assert [(m.site, bool(m.url), m.title, m.chapter, m.authors, m.rating) for m in matches] == [
        ("MangaDex", True, "Salt Road", "Chapter 4", ("Teal",), Rating.UNRATED),
        ("MangaDex", True, "Salt Road", "5", ("Wren",), Rating.UNRATED),
        ("Madokami", False, "Salt Road", "v03", (), Rating.UNRATED),
        ("saucenao.com", False, "Untitled", None, ("Teal",), Rating.ADULT),
    ]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("https://twitter.com/ash/status/7", "https://twitter.com/ash/status/7"),
        ("https://i.pximg.net/img-original/img/2020/01/02/03/04/05/77_p1.png", "https://www.pixiv.net/artworks/77"),
        ("https://i.pximg.net/img-original/img/2020/01/02/03/04/05/77", "https://www.pixiv.net/artworks/77"),
        ("http://img3.pixiv.net/img/ash2002/77.jpg", "https://www.pixiv.net/artworks/77"),
        ("https://www.pixiv.net/en/artworks/77", "https://www.pixiv.net/en/artworks/77"),
        ("https://files.test/a.png https://gallery.test/7", "https://gallery.test/7"),
        *((text, None) for text in ("", "Artbook, page 7", "javascript:x", "https://pbs.twimg.com/media/a?name=x")),
        ("https://pixiv.net@elsewhere.test/7", None),
    ],
)
async def test_a_boorus_source_is_the_artists_post_if_it_is_a_page(http, web, source, expected):
    (match,) = await sauces(http, web, sauce(9, source=source))
    assert (match.artists_post, match.title) == (expected, None)


async def test_saucenao_gets_four_searches_at_once_and_no_longer_rest_than_it_asks_for(http, web):
    for left in (3, 2, 1, 0):
        http.post(SAUCENAO, payload={"header": {"status": 0, "short_remaining": left}})
    client = SauceNao(web, "key")
    assert [await client.search(b"") for _ in range(4)] == [[]] * 4
    assert client.trouble is None


async def test_saucenao_is_left_alone_when_someone_else_has_used_the_keys_searches(http, web):
    http.post(SAUCENAO, payload={"header": {"status": 0, "short_remaining": 0}})
    await (client := SauceNao(web, "key")).search(b"")
    assert "30 seconds" in client.trouble


@pytest.mark.parametrize(
    ("scores", "kept"),
    [
        ([(1, 0.93), (2, 0.925), (3, 0.92)], 0),
        ([(1, 0.93), (1, 0.925), (1, 0.92)], 3),
        ([(1, 0.94), (2, 0.91), (3, 0.90)], 3),
        ([(1, 0.99), (2, 0.99), (3, 0.98)], 3),
    ],
    ids=["three shows", "one show", "a clear lead", "reused footage"],
)
async def test_being_fairly_like_three_shows_at_once_is_no_match(http, web, scores, kept):
    http.post(TRACEMOE, payload={"result": [{"anilist": show, "similarity": score} for show, score in scores]})
    assert len(await TraceMoe(web).search(b"")) == kept
