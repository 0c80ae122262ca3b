"""From a pasted link to its pictures."""

import asyncio

import pytest
from aiohttp import web as server

from bot.clients.posts import PostUnavailable
from bot.errors import PurrviewError
from bot.net.errors import NotPublic
from bot.sources.links import FileLink
from bot.sources.pages import MAX_PAGE_BYTES, preview_picture
from bot.sources.post_links import BlueskyPost, XPost, social_post
from bot.terminal import source as terminal
from tests.sources.drawings import drawing
from tests.stage import art
from tests.stage.internet import FLUFFLE

PAGE = "https://pages.test/view/7"


def og_image(url):
    return f'<meta property="og:image" content="{url}">'


@pytest.fixture
def follow(services):
    return lambda url: services.search.follow(FileLink(url, spoiler=False))


@pytest.mark.parametrize(
    ("url", "post"),
    [
        ("https://x.com/ash/status/57?s=20", XPost(57)),
        ("https://mobile.twitter.com/i/web/status/57", XPost(57)),
        ("https://FixupX.com/ash/status/57/photo/2", XPost(57, 1)),
        ("https://d.fxtwitter.com/ash/statuses/57.jpg", XPost(57)),
        ("https://vxtwitter.com/ash/status/57/ja", XPost(57)),
        ("https://bskx.app/profile/ash.test/post/3kab/", BlueskyPost("ash.test", "3kab")),
        ("https://bsky.app/profile/did%3Aplc%3Aab/post/3kab", BlueskyPost("did:plc:ab", "3kab")),
        ("https://x.com/ash", None),
        ("https://x.com.pages.test/ash/status/57", None),
        ("https://notx.com/ash/status/57", None),
    ],
)
def test_a_post_is_recognised_under_each_of_its_addresses(url, post):
    assert social_post(url) == post


@pytest.mark.parametrize(
    ("head", "url"),
    [
        (og_image("/a.png?w=1&amp;sig=%2F"), "https://pages.test/a.png?w=1&sig=%2F"),
        ("<META NAME='OG:Image' CONTENT=' //cdn.test/a.png '>", "https://cdn.test/a.png"),
        ('<meta name="twitter:image" content="t.png">' + og_image("a.png") + og_image("b.png"), f"{PAGE[:-1]}a.png"),
        (og_image("") + '<meta name="twitter:image" content="/t.png">', "https://pages.test/t.png"),
        (f"<!-- {og_image('/old.png')} -->" + og_image("/ash_icon.png") + "<![oops", "https://pages.test/ash_icon.png"),
        (og_image("https://i.imgur.com/a.jpg?fb"), "https://i.imgur.com/a.jpg"),
    ],
)
def test_a_pages_preview_picture_is_found_however_its_tags_are_written(head, url):
    assert preview_picture(head.encode(), PAGE).url == url


@pytest.mark.parametrize(
    ("head", "page", "words"),
    [
        ("<title>Words only</title>", PAGE, "no preview picture"),
        (og_image("https://[oops"), PAGE, "no preview picture"),
        (" " * MAX_PAGE_BYTES + og_image("/a.png"), PAGE, "no preview picture"),
        (og_image("/banners/site_logo.png?v2"), PAGE, "logo"),
        (og_image("/apple-touch-icon.png"), PAGE, "logo"),
        (og_image("/a.png"), "https://pages.test/login?next=/view/7", "login"),
        (og_image("/a.png"), "https://pages.test/", "home page"),
    ],
    ids=["none", "broken", "too late", "logo", "icon", "login", "home"],
)
def test_a_page_without_art_gets_a_sentence_that_fits(head, page, words):
    with pytest.raises(PostUnavailable, match=words):
        preview_picture(head.encode(), page)


@pytest.mark.parametrize(("rating", "sensitive"), [("", False), ('<meta name="rating" content="Adult">', True)])
def test_a_pages_adult_rating_marks_its_picture_and_the_label_on_every_page_does_not(rating, sensitive):
    head = '<meta name="RATING" content="RTA-5042-1996-1400-1577-RTA">' + rating + og_image("/a.png")
    assert preview_picture(head.encode(), PAGE).sensitive == sensitive


async def test_a_link_to_a_file_is_downloaded_once(follow, internet):
    assert (await follow(internet.host(art.calm()))).query
    assert len(internet.visits["files.test"]) == 1


@pytest.mark.parametrize(("suffix", "position"), [("", None), ("/photo/2", 1), ("/photo/4", None)])
async def test_a_link_can_single_out_one_picture(follow, internet, suffix, position):
    linked = await follow(internet.x_post(art.calm(), art.calm()) + suffix)
    assert (len(linked.media), linked.position) == (2, position)


async def test_a_short_link_to_a_post_gets_its_labels_and_not_its_pages_picture(follow, internet):
    post = internet.bluesky_post(art.calm(), labels=[{"val": "nudity"}])
    internet.page(og_image("/avatar.png"), post.removeprefix("https://"))

    async def redirect(_):
        raise server.HTTPFound(post)

    internet.hosts["short.test"] = redirect
    linked = await follow("https://short.test/a")
    assert linked.sensitive_urls == {linked.media[0].url}


@pytest.mark.parametrize(("rating", "sensitive"), [("g", False), ("s", False), ("q", True), ("e", True)])
async def test_a_danbooru_post_is_marked_by_its_true_rating(follow, internet, rating, sensitive):
    assert bool((await follow(internet.booru_post(rating))).sensitive_urls) == sensitive


async def test_what_cannot_be_searched_is_explained(follow, internet):
    internet.faults["walled.test"] = 403
    links = {
        internet.x_post(): "no picture or video",
        internet.page(og_image("/avatar.png"), "bsky.app/profile/ash.test"): "not a link to one post",
        internet.booru_post(tag_string="loli"): "hides that post",
        "https://walled.test/view/7": "Reverse search this image",
        "https://pages.test/gone": "no longer there",
    }
    for link, words in links.items():
        with pytest.raises(PurrviewError, match=words):
            await follow(link)


async def test_a_pages_picture_is_fetched_under_the_rules_for_a_pasted_link(follow, services, internet):
    linked = await follow(internet.page(og_image("file:///a.png")))
    with pytest.raises(NotPublic):
        await services.search.fetch(linked.media[0])


@pytest.mark.parametrize(("suffix", "searches"), [("", 2), ("/photo/2", 1)])
async def test_the_terminal_searches_each_picture_of_a_post(
    internet, environment, monkeypatch, capsys, suffix, searches
):
    match = internet.booru_post(tag_string_character="mio", tag_string_copyright="tidepool_diaries")
    monkeypatch.setattr(terminal.Settings, "load", lambda: terminal.Settings.from_text(environment))
    monkeypatch.setattr(terminal.logs, "configure", lambda _: None)
    link = internet.x_post(drawing(1), drawing(2)) + suffix
    assert await asyncio.to_thread(terminal.run, link, everywhere=False) == 0
    printed = capsys.readouterr().out
    assert printed.count(match) == len(internet.visits[FLUFFLE]) == searches
    assert "Characters: mio\n  Series: tidepool diaries" in printed
