"""The clients that are asked for a post's pictures."""

import re

import pytest

from bot.clients.bluesky import Bluesky
from bot.clients.fxtwitter import FxTwitter
from bot.clients.posts import PostUnavailable
from bot.net.errors import Unavailable

ANYWHERE = re.compile(r"https://.*")
SIGNED_IN_ONLY = {"labels": [{"val": "!no-unauthenticated"}]}


def url(name):
    return f"https://files.test/{name}"


def names_and_marks(pictures):
    return [(picture.url.rpartition("/")[2], picture.sensitive) for picture in pictures]


def images(*names):
    return {"images": [{"fullsize": url(name), "thumb": url("small")} for name in names]}


async def test_x_gives_photos_and_stills_in_order_and_then_the_quote_with_its_own_mark(http, web):
    items = [
        {"type": "video", "url": url("film"), "thumbnail_url": url("still")},
        "an odd item",
        {"type": "photo", "url": url("photo")},
    ]
    quote = {"possibly_sensitive": True, "media": {"all": [{"type": "photo", "url": url("quoted")}]}}
    status = {"media": {"all": items, "mosaic": {"url": url("collage")}}, "quote": quote}
    http.get("https://api.fxtwitter.com/2/status/7", payload={"code": 200, "status": status})
    assert names_and_marks(await FxTwitter(web).pictures_of(7)) == [
        ("still", False),
        ("photo", False),
        ("quoted", True),
    ]


@pytest.mark.parametrize(
    ("code", "status", "words"),
    [(401, None, "private"), (404, None, "could not be read"), (200, {"type": "tombstone"}, "could not be read")],
)
async def test_a_post_that_x_withholds_is_explained_and_is_no_fault_of_the_service(http, web, code, status, words):
    http.get(ANYWHERE, status=code, payload={"code": code, "status": status}, repeat=True)
    client = FxTwitter(web)
    for _ in range(4):
        with pytest.raises(PostUnavailable, match=words):
            await client.pictures_of(7)
    assert client.trouble is None


async def test_an_error_page_of_fxtwitter_is_not_blamed_on_the_post(http, web):
    http.get(ANYWHERE, status=404, body="<html>Not found</html>")
    with pytest.raises(Unavailable, match="FxTwitter failed"):
        await FxTwitter(web).pictures_of(7)


@pytest.mark.parametrize(
    ("post", "expected"),
    [
        ({}, []),
        ({"embed": images("a", "b")}, [("a", False), ("b", False)]),
        ({"embed": {"items": [{"fullsize": url("a")}, {}]}}, [("a", False)]),
        ({"embed": {"thumbnail": url("still"), "playlist": url("list")}}, [("still", False)]),
        ({"embed": {"external": {"thumb": url("preview")}}}, [("preview", False)]),
        ({"embed": {"record": {"notFound": True}}}, []),
        ({"embed": images("a"), "labels": [{"val": "graphic-media"}]}, [("a", True)]),
        ({"embed": images("a"), "author": {"labels": [{"val": "porn"}]}}, [("a", True)]),
        ({"embed": images("a"), "labels": [{"val": "spam"}]}, [("a", False)]),
        ({"embed": {"record": {"embeds": [images("q")]}}, "labels": [{"val": "!warn"}]}, [("q", True)]),
        (
            {
                "embed": {
                    "media": images("a"),
                    "record": {"record": {"embeds": [images("q")], "labels": [{"val": "sexual"}]}},
                }
            },
            [("a", False), ("q", True)],
        ),
        (
            {
                "embed": {
                    "media": images("a"),
                    "record": {"record": {"embeds": [images("q")], "author": SIGNED_IN_ONLY}},
                }
            },
            [("a", False)],
        ),
    ],
)
async def test_bluesky_gives_the_pictures_of_every_kind_of_embed_with_their_labels(http, web, post, expected):
    http.get(ANYWHERE, payload={"thread": {"post": post}})
    assert names_and_marks(await Bluesky(web).pictures_of("ash.test", "3k")) == expected
    ((_, asked),) = http.requests
    assert (asked.query["depth"], asked.query["parentHeight"]) == ("0", "0")


@pytest.mark.parametrize(
    ("status", "answer", "words"),
    [
        (400, {"error": "NotFound"}, "deleted"),
        (200, {"thread": {"blocked": True}}, "cannot be seen"),
        (200, {"thread": {"post": {"embed": images("a"), "author": SIGNED_IN_ONLY}}}, "signed in"),
        (
            200,
            {"thread": {"post": {"embed": {"record": {"embeds": [images("q")], "author": SIGNED_IN_ONLY}}}}},
            "signed in",
        ),
    ],
)
async def test_a_post_on_bluesky_that_may_not_be_read_is_explained(http, web, status, answer, words):
    http.get(ANYWHERE, status=status, payload=answer)
    with pytest.raises(PostUnavailable, match=words):
        await Bluesky(web).pictures_of("ash.test", "3k")
